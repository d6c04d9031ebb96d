// A new player buys a card, sells it, changes their mind, and accepts a bid. The argument is the screen's width.

import assert from "node:assert/strict";

import { agree, assertAccessible, muac, press, sees, withPage } from "./support.mjs";

await withPage(async (page) => {
  await page.setViewportSize({ width: Number(process.argv[2]), height: 700 });
  const dialog = page.getByRole("dialog");
  const isInSight = async (locator) => {
    const { y, height } = await locator.boundingBox();
    return y >= 0 && y + height <= 700;
  };

  // A visitor sees the price, signs in from the card, and is back at it.
  await page.goto("/?sort=price");
  await page.getByRole("link", { name: /Long Bow.*Price 4 UNIT/ }).click();
  await sees(page.locator("#price"), "4 UNIT");
  await page.getByRole("main").getByRole("link", { name: "Sign in" }).click();
  await press(page, "me");
  await page.waitForURL("/card?name=bow");
  await page.getByRole("link", { name: /Pay 4 UNIT/i }).click();
  await press(page, "Buy");
  await agree(page, "Done. You gave 4 UNIT and got 1 Long Bow.");
  await page.waitForFunction(() => document.getElementById("settle") === null);
  assert.ok(await page.evaluate(() => document.activeElement.closest("#card") !== null), "the focus is lost");

  // They ask 20 and then 25. A refresh leaves what they are typing, and the caret.
  await page.getByLabel("Your price").fill("20");
  await press(page, "Sell");
  await agree(page, "Your sale is open: Long Bow for 20 UNIT.");
  await page.getByRole("button", { name: "Sell another" }).waitFor();
  assert.equal(await page.getByLabel("Your price").inputValue(), "");
  await page.getByLabel("New price").fill("5");
  await page.keyboard.press("Home");
  muac("wish", "bow", "--pay", "15", "--as", "cy", "--later", "--yes");
  await sees(page.locator("#best-bid"), "15 UNIT");
  await page.keyboard.type("2");
  await assertAccessible(page);
  await page.keyboard.press("Enter");
  await sees(dialog, "This takes back:");
  await agree(page, "Your sale is open: Long Bow for 25 UNIT.");
  await sees(page.locator("#terms"), "Long Bow for 25 UNIT");
  assert.equal(await page.locator("#terms").getByText("Your sale:").count(), 1);

  // They take cy's bid instead, which takes the sale back.
  await press(page, "Accept the bid");
  await agree(page, "Done. You gave 1 Long Bow and got 15 UNIT.");
  await page.getByLabel("New price").waitFor({ state: "detached" });

  // They raise a bid. It is met while they are about to take it back.
  await page.getByLabel("Your bid").fill("1");
  await press(page, "Bid");
  await agree(page, "Your bid is open");
  await page.goto("/cards");
  await page.getByLabel("New bid").fill("2");
  await press(page, "Change");
  await agree(page, "Your bid is open: Long Bow for at most 2 UNIT.");
  await sees(page.locator("#wishes"), "at most 2 UNIT");
  await assertAccessible(page);
  await press(page, "Take back");
  await sees(dialog, "You give up to 2 UNIT");
  muac("sell", "bow", "--to-best-bid", "--as", "cy", "--yes");
  await press(dialog, "Confirm");
  await sees(dialog, "An exchange has used this up already.");
  await agree(page, "This came too late");
  await page.evaluate(() => window.scrollTo(0, document.body.scrollHeight));
  await sees(page, "Your wish was met: you got 1 Long Bow for 2 UNIT.");
  assert.ok(await isInSight(page.locator("#dismiss")), "the news is out of sight");
  await press(page, "Got it");

  // They pick the copy to deposit.
  muac("admin", "mint", "gem", "--to", "me", "--count", "2");
  await page.reload();
  await page.getByText("Pick a copy of gem").click();
  const later = page.getByRole("button", { name: /^Deposit token/ }).last();
  const token = (await later.innerText()).split(" ").pop();
  await later.click();
  await agree(page, `Deposited gem, token ${token}.`);

  // The way back to the market keeps its filter and its place.
  await page.goto("/?q=card");
  const last = page.getByRole("link", { name: /card40/ });
  await last.scrollIntoViewIfNeeded();
  await last.click();
  await page.getByRole("link", { name: "← Market" }).click();
  await page.waitForURL("/?q=card");
  await page.waitForFunction(() => window.scrollY > 0);

  // The builder keeps typed text, stores no rule with half a date, and is empty after Replace.
  await page.goto("/rules");
  const [typed, preview] = [page.getByLabel("Or type it"), page.locator("#rule-preview")];
  await typed.fill("Gives(Me, Long Bow, u) :- Gives(v, 50 UNIT, Me)");
  await sees(preview, "You give 1 Long Bow to anyone for 50 UNIT.");
  await page.getByLabel("I give: which card").fill("gem");
  await page.getByLabel("I get: or how much money").fill("30");
  await sees(preview, "You give 1 gem to anyone for 30 UNIT, once.");
  assert.match(await typed.inputValue(), /Long Bow/);
  await page.getByLabel("Until").pressSequentially("02");
  await sees(preview, "That day is unfinished");
  assert.ok(await page.getByRole("button", { name: "Add the rule" }).isDisabled());
  await page.getByLabel("Until").fill("2099-02-28");
  await sees(preview, "once, until 2099-02-28.");
  await press(page, "Add the rule");
  await agree(page, "Your rule stands.");
  await page.getByLabel("I give: which card").fill("gem");
  await page.getByLabel("I get: or how much money").fill("35");
  await press(page, "Replace them");
  await agree(page, "Your rule stands.");
  await page.waitForFunction(() => document.querySelector("[name=give]").value === "");
  await page.waitForFunction(() => document.activeElement.closest("#builder"));
});
