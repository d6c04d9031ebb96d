// Buys, bids and sells on the page. With the argument "later", it is the same player after the server's restart.

import assert from "node:assert/strict";

import { agree, playAs, press, sees, withPage } from "./support.mjs";

await withPage(async (page) => {
  const dialog = page.getByRole("dialog");
  await playAs(page, "me");
  if (process.argv[2] === "later") {
    await sees(page, "You sold 1 Silver Pin for 7 UNIT.");
    await sees(page, "Your wish was met: you got 1 orb for 2 UNIT.");
    await press(page, "Got it");
    await page.goto("/history");
    await sees(page.getByRole("listitem").first(), /Block \d+, transaction \d+-0/);
    assert.equal(await page.getByText("You sold").count(), 0);
    await page.getByRole("link", { name: "cy", exact: true }).first().click();
    await sees(page, "Their terms");
    assert.equal((await page.goto("/nowhere")).status(), 404);
    return sees(page, "There is no page at this address.");
  }

  await page.getByLabel("Highest price").fill("1,5");
  await sees(page, "an amount has no comma");
  await page.getByLabel("Highest price").fill("1.5");
  await sees(page, "No such card is on sale for that little.");
  await page.goto("/");

  // A tile leads to its way. The player then picks another giver, and money.
  await sees(page.getByRole("link", { name: /gem/ }), "Buy for 15 UNIT");
  await page.getByRole("link", { name: /axe.*Offer 2 Silver Pin and 5 UNIT/ }).waitFor();
  await page.getByRole("link", { name: /Long Bow/ }).click();
  await page.getByRole("link", { name: "Get theirs : ben" }).or(page.getByRole("link", { name: "Get theirs: ben" })).click();
  // On a phone the ways fill the screen, and picking one has to bring its exchange into sight.
  await page.setViewportSize({ width: 360, height: 600 });
  await page.getByRole("link", { name: /Pay 12 UNIT/i }).click();
  await sees(page.locator("#exchange"), "12 UNIT");
  await page.waitForFunction(() => document.getElementById("exchange").getBoundingClientRect().top < window.innerHeight);
  await page.setViewportSize({ width: 1200, height: 800 });
  await press(page, "Buy");
  await sees(dialog, /Long Bow: token \d+ of /);
  await agree(page, "Done. You gave 12 UNIT and got 1 Long Bow.");
  await sees(page, "Last sold for 12 UNIT");
  await sees(page.getByRole("banner"), "8 UNIT");

  await page.goto("/card?name=orb");
  await sees(page, "With 13 UNIT more in the vault, you could buy it.");
  await page.getByLabel("Your bid").fill("2,5");
  await press(page, "Bid");
  await sees(dialog, "an amount has no comma");
  await press(dialog, "Close");
  await page.getByLabel("Your bid").fill("2.50");
  await press(page, "Bid");
  await agree(page, "Your bid is open: orb for at most 2.5 UNIT.");

  await page.goto("/card?name=silver+pin");
  await page.getByLabel("Your price").fill("7");
  await press(page, "Sell");
  await agree(page, "Your sale is open: Silver Pin for 7 UNIT.");

  await page.goto("/cards");
  await page.getByLabel("To deposit").fill("0.5");
  await press(page, "Deposit money");
  await agree(page, "Deposited 0.5 UNIT.");
  await page.getByLabel("To withdraw").fill("1");
  await press(page, "Withdraw money");
  await agree(page, "Withdrew 1 UNIT.");
  await page.getByLabel("How many Silver Pin").waitFor();
  await page.getByText("Pick a copy of Silver Pin").click();
  const lower = page.getByRole("button", { name: /^Withdraw token/ }).last();
  const token = (await lower.innerText()).split(" ").pop();
  await lower.click();
  await agree(page, `Withdrew Silver Pin, token ${token}.`);

  await page.goto("/card?name=bowl");
  await sees(page, "There is no card bowl.");
  await page.goto("/card?name=pin");
  await sees(page, "Nobody else holds Silver Pin.");

  await page.goto("/rules");
  await page.getByLabel("I give: which card").fill("long bow");
  await page.getByLabel("I get: or how much money").fill("40");
  await sees(page.locator("#rule-preview"), "You give 1 Long Bow to anyone for 40 UNIT, once.");

  for (const [rule, words] of [
    ["Gives(Me, 2 pin, u) :- Gives(u, bow | $3, Me) with guild(u)", "You give 2 Silver Pin to anyone marked “guild” for either 1 Long Bow or 3 UNIT from them."],
    ["Gives(Me, $4, u) :- Gives(v, bow, Me) with guild(v) limit 2", "You give up to 4 UNIT to anyone for 1 Long Bow from anyone marked “guild”, at most 2 times."],
    ["Gives(Me, pin, u) :- Gives(v, bow, @ann)", "You give 1 Silver Pin to anyone for 1 Long Bow given to ann."],
    ["Gives(Me, pin, u) :- Gives(v, bow, Me) by @ann", "for 1 Long Bow, but only if ann signs the exchange."],
    ["Gives(Me, pin, u) :- Gives(v, bow, Me), Gives(v, gem, Me)", "for 1 Long Bow from a player and 1 gem from that player."],
    ["Gives(Me, resource, u) :- Gives(v, bow, Me)", "Unknown card resource."],
    ["Gives(Me", "Expected , and the card"],
  ]) {
    await page.getByLabel("Or type it").fill(rule);
    await sees(page.locator("#rule-preview"), words);
  }
});
