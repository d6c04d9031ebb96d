// alice offers her apes for one cat, for any with a trait and for any from a friend. bob accepts each, and
// puts two up for sale. Only the cats have a name.

import assert from "node:assert/strict";

import { agree, assertAccessible, playAs, press, sees, withPage } from "./support.mjs";

const [apes] = process.argv.slice(2);

await withPage(async (page) => {
  const main = page.locator("main");
  const look = async (name) => {
    for (const width of [360, 1200]) {
      await page.setViewportSize({ width, height: 800 });
      await assertAccessible(page);
      if (process.env.MUAC_PICTURES) await page.screenshot({ path: `${process.env.MUAC_PICTURES}/${name}-${width}.png`, fullPage: true });
    }
  };
  const offer = async (number) => {
    await page.locator("#wish-form label").filter({ hasText: `#${number}` }).click();
    await press(page, "Wish for it");
    await agree(page, "Your wish is open");
  };

  await playAs(page, "alice");
  await look("market");
  await page.getByLabel("Any other collection").fill(apes);
  await press(page, "Open");
  await sees(main, "hasn't named this collection");
  await press(page, "Deposit all");
  await agree(page, "Deposited");
  await sees(page.locator("#feed"), "You deposit");
  await look("unnamed");

  await page.goto("/");
  await page.getByRole("link", { name: "cats", exact: true }).click();
  await page.locator(".tile").filter({ hasText: "#2" }).click();
  await sees(main, "<img src=x onerror=alert(1)> · 1 of 3");
  assert.equal(await page.locator("h1").innerText(), "cats#2", "its metadata has renamed it");
  await look("token");
  await offer(1);
  await page.goto("/collection?name=cats&trait=hat:%20Gold%20crown");
  await sees(main, "doesn't cover tokens that are minted later");
  await look("collection");
  await offer(2);
  await page.goto("/collection?name=cats");
  await page.getByLabel("For whom").selectOption("friend");
  await offer(3);
  await page.goto("/player?name=bob");
  await press(page, "Mark as friend");
  await agree(page, "It is noted");
  await page.goto("/player?name=alice");
  await sees(main, "Unmark as friend");
  await look("profile");

  await playAs(page, "bob");
  await page.goto("/collection?name=cats");
  await press(page, "Deposit all");
  await agree(page, "Deposited");
  for (const [cat, choices, ape] of [[2, "any of these 2 today", 1], [1, "any of these 2 today", 2]]) {
    await page.goto(`/card?name=cats%23${cat}`);
    await sees(main, `It gets you ${choices}`);
    if (cat === 2) await look("own-token");
    await page.locator("#own .tile").filter({ hasText: `#${ape}` }).click();
    await page.locator("#settle").click();
    await sees(page.getByRole("dialog"), "look-alike");
    await agree(page, "Done. You gave");
  }
  await page.goto("/inbox");
  await sees(main, "Your cats#3");
  await look("inbox");
  await page.locator("#swaps button").click();
  await agree(page, "Done. You gave");

  for (const price of ["7", "5"]) {
    await page.goto(`/collection?name=${apes}`);
    await page.getByText("Sell several").click();
    for (const number of [1, 3]) await page.locator("#listing label.chip").filter({ hasText: `#${number}` }).click();
    await page.locator("#list-price").fill(price);
    await press(page, "Sell them");
    await agree(page, "They are on sale");
    await sees(page.locator("#floor"), `${price} UNIT`);
  }
});
