// alice offers her apes for one cat, for any with a trait and for any from a friend. bob accepts each, and
// puts two up for sale. Then they bargain with bundles, money and a royalty. Only the cats have a name.

import assert from "node:assert/strict";

import { assertAccessible, playAs, press, sees, withPage } from "./support.mjs";

const [apes, signing] = process.argv.slice(2);
const wallet = signing === "wallet" ? await import("./extension.mjs") : null;
const DEVELOPMENT_PHRASE = "bottom drive obey lake curtain smoke basket hold race lonely fit walk";
for (const name of ["Alice", "Bob"]) await wallet?.addAccount(name, `${DEVELOPMENT_PHRASE}//${name}`);

await withPage(async (page) => {
  const main = page.locator("main");
  const dialog = page.getByRole("dialog");
  await wallet?.inject(page);
  const become = async (name) => {
    if (!wallet) return playAs(page, name);
    await page.goto("/players");
    await press(page, "Connect a wallet");
    await press(page, new RegExp(name, "i"));
    await page.waitForURL("/");
  };
  const sign = async () => {
    await press(dialog, wallet ? "Sign" : "Confirm");
    await (await wallet?.nextRequest())?.approve();
  };
  const agree = async (outcome) => {
    await sign();
    await sees(dialog, outcome);
    await press(dialog, "Close");
  };
  const look = async (name) => {
    for (const width of [360, 1200]) {
      await page.setViewportSize({ width, height: 800 });
      await assertAccessible(page);
      if (process.env.MUAC_PICTURES) await page.screenshot({ path: `${process.env.MUAC_PICTURES}/${name}-${width}.png`, fullPage: true });
    }
  };
  const offer = async (...tokens) => {
    for (const token of tokens) await page.locator("#wish-form label.chip").filter({ hasText: token }).click();
    await press(page, "Wish for it");
    await agree("Your wish is open");
  };

  await become("alice");
  await look("market");
  await page.getByLabel("Any other collection").fill(apes);
  await press(page, "Open");
  await sees(main, "hasn't named this collection");
  await press(page, "Deposit all");
  await agree("Deposited");
  await sees(page.locator("#feed"), "You deposit");
  await look("unnamed");

  await page.goto("/");
  await page.getByRole("link", { name: "cats", exact: true }).click();
  await page.locator(".tile").filter({ hasText: "#2" }).click();
  await sees(main, "<img src=x onerror=alert(1)> · 1 of 3");
  assert.equal(await page.locator("h1").innerText(), "cats#2", "its metadata has renamed it");
  await look("token");
  await offer("#1");
  await page.goto("/collection?name=cats&trait=hat:%20Gold%20crown");
  await sees(main, "doesn't cover tokens that are minted later");
  await look("collection");
  await offer("#2");
  await page.goto("/collection?name=cats");
  await page.getByLabel("For whom").selectOption("friend");
  await offer("#3");
  await page.goto("/player?name=bob");
  await press(page, "Mark as friend");
  await agree("It is noted");
  await page.goto("/player?name=alice");
  await sees(main, "Unmark as friend");
  await look("profile");

  await become("bob");
  await page.goto("/collection?name=cats");
  await press(page, "Deposit all");
  await agree("Deposited");
  for (const [cat, choices, ape] of [[2, "any of these 2 today", 1], [1, "any of these 2 today", 2]]) {
    await page.goto(`/card?name=cats%23${cat}`);
    await sees(main, `It gets you ${choices}`);
    if (cat === 2) await look("own-token");
    await page.locator("#own .tile").filter({ hasText: `#${ape}` }).click();
    await page.locator("#settle").click();
    await sees(dialog, "look-alike");
    await agree("Done. You gave");
  }
  await page.goto("/inbox");
  await sees(main, "Your cats#3");
  await look("inbox");
  await page.locator("#swaps button").click();
  await agree("Done. You gave");

  for (const price of ["7", "5"]) {
    await page.goto(`/collection?name=${apes}`);
    await page.getByText("Sell several").click();
    for (const number of [1, 3]) await page.locator("#listing label.chip").filter({ hasText: `#${number}` }).click();
    await page.locator("#list-price").fill(price);
    await press(page, "Sell them");
    await agree("They are on sale");
    await sees(page.locator("#floor"), `${price} UNIT`);
  }

  await page.goto("/collection?name=cats");
  await sees(page.locator("#royalty"), "5%");
  await page.locator("#traits summary").click();
  for (const words of ["hat: Gold crown", "fur: blue"]) await page.getByRole("checkbox", { name: words }).check();
  await sees(main, "any token with fur: blue and hat: Gold crown");
  assert.deepEqual(await page.locator("#cards .title").allInnerTexts(), ["#3"]);
  await look("traits");
  await page.getByLabel("Your bid").fill("20");
  await press(page, "Bid");
  await agree("Your bid is open");
  await become("alice");
  await page.goto("/card?name=cats%231");
  assert.equal(await page.locator("#best-bid").count(), 0, "a bid for two traits meets a token that has one");
  await page.goto("/card?name=cats%233");
  await sees(main, "Pay the royalty of 5%");
  await look("selling");
  await page.getByLabel("Your price").fill("20");
  await press(page, "Sell");
  await sees(dialog, "1 UNIT is a royalty");
  await sign();
  await sees(dialog, "Making the exchange");
  await agree("got 19 UNIT");

  await page.goto(`/card?name=${apes}%232`);
  await page.getByLabel("Of those, give").selectOption("All together");
  await page.getByLabel("You add").fill("5");
  await offer("cats#1", "cats#2");
  await sees(page.locator("#terms"), "cats#1, cats#2 and at most 5 UNIT");
  await become("bob");
  await page.goto("/inbox");
  await look("offers");
  await page.locator("#bargains button").click();
  await agree("cats#2 and 5 UNIT");
  await page.goto(`/card?name=${apes}%232`);
  await page.getByLabel("Or they add").fill("2");
  await offer("cats#3");
  await become("alice");
  await page.goto(`/card?name=${apes}%232`);
  await look("own-offers");
  await page.locator("#bargains button").click();
  await agree("and 2 UNIT and got 1 cats#3");

  await page.goto("/card?name=cats%231");
  await page.getByLabel("Your bid").fill("10");
  await press(page, "Bid");
  await agree("Your bid is open");
  await become("bob");
  await page.goto("/card?name=cats%231");
  await page.locator("#best-bid-royalty").uncheck();
  await press(page, "Accept the bid");
  await agree("got 10 UNIT");
});
