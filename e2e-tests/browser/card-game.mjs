// Plays the card game through the page, with the picker of players.

import assert from "node:assert/strict";

import { agree, muac, playAs, press, sees, withPage } from "./support.mjs";

await withPage(async (page) => {
  const dialog = page.getByRole("dialog");
  await page.goto("/cards");
  await sees(page, "Say who you are first.");

  // alice finds her card with the keyboard. The vault changes while she looks at the plan, so she is asked again.
  await playAs(page, "alice");
  await page.getByRole("searchbox").fill("heavy weap");
  await page.getByRole("link", { name: /spell_book/ }).filter({ hasText: "You hold" }).waitFor({ state: "detached" });
  await page.getByRole("link", { name: /heavy_weapon.*Yours for 1 spell_book/ }).press("Enter");
  await sees(page, "3 transfers among 3 users");
  await sees(page, "bob gives light_weapon to carl, for spell_book from you");
  await sees(page, "Storage deposit: ");
  await page.getByRole("button", { name: "Trade" }).press("Enter");
  await sees(dialog, "You give");
  await page.keyboard.press("Escape");
  await dialog.waitFor({ state: "hidden" });
  await page.waitForTimeout(500);
  await press(page, "Trade");
  await sees(dialog, "You give");
  muac("admin", "mint", "spell_book", "--to", "alice");
  muac("deposit", "spell_book", "--as", "alice");
  await press(dialog, "Confirm");
  await sees(dialog, "The market has changed meanwhile");
  await agree(page, "Done. You gave 1 spell_book and got 1 heavy_weapon.");
  await sees(page, "No exchange gets you this now");

  // She takes cards out, puts one back, and sees a change from elsewhere without reloading.
  await page.goto("/cards");
  await page.getByLabel("How many spell_book").fill("2");
  await press(page, "Withdraw spell_book");
  await agree(page, "Withdrew 2 spell_book.");
  await page.goto("/card?name=healing_potion");
  await sees(page, "is outside the vault, and would pay for it");
  await press(page, "Deposit spell_book");
  await sees(dialog, "As alice: Depositing token");
  await sees(dialog, "These rules of yours will offer what you deposit");
  await agree(page, "Deposited spell_book");
  await page.goto("/cards");
  await sees(page.locator("#inside"), "spell_book × 1");
  muac("request", "healing_potion", "--as", "alice", "--yes");
  await sees(page.locator("#inside"), "healing_potion × 1");

  // She removes a rule, builds one, and types one with a slip.
  await page.goto("/rules");
  await press(page, "Remove rule 0");
  await agree(page, "It is taken back.");
  await page.getByLabel("I give: which card").fill("heavy_weapon");
  await page.getByLabel("I get: which card").fill("spell_book");
  await page.getByLabel("I get: how many").fill("9");
  await press(page, "or… another card that I get");
  await page.keyboard.type("light_weapon");
  await sees(page, "to anyone for either 9 light_weapon or 9 spell_book, once.");
  await press(page, "Add the rule");
  await agree(page, "Your rule stands.");
  await sees(page.locator("#rules"), "either 9 light_weapon or 9 spell_book");
  await page.getByLabel("Or type it").fill("Gives(Me, heavy_wepon, u) :-");
  await sees(page, "Did you mean heavy_weapon?");
  assert.ok(await page.getByRole("button", { name: "Add the rule" }).isDisabled());
  await page.getByLabel("Or type it").fill("Gives(Me, heavy_weapon, u) :-");
  await sees(page, "this is a gift to anyone");

  // bob has no exchange for a heavy weapon. He wishes for one, and takes that back.
  // He signs in on another tab, and this one follows.
  const other = await page.context().newPage();
  await playAs(other, "bob");
  await other.close();
  muac("admin", "resource", "add", "mug");
  await sees(page.getByRole("banner"), "bob");
  await page.goto("/card?name=heavy_weapon");
  await page.getByRole("checkbox", { name: "spell_book" }).check();
  await press(page, "Wish for it");
  await agree(page, "Your wish is open: heavy_weapon for spell_book.");
  await page.goto("/cards");
  await press(page, "Take back");
  await agree(page, "It is taken back.");

  // He makes an offer instead.
  muac("admin", "mint", "spell_book", "--to", "bob");
  muac("deposit", "spell_book", "--as", "bob");
  muac("rules", "remove", "--all", "--as", "bob");
  await page.goto("/card?name=healing_potion");
  await page.getByRole("link", { name: /Offer 1 spell_book/i }).click();
  await sees(page, "as a one-time offer");
  await press(page, "Trade");
  await agree(page, "got 1 healing_potion.");
  await page.goto("/history");
  await sees(page.getByRole("listitem").first(), "healing_potion");

  await page.goto("/want-list");
  await press(page, "Find the trades");
  await sees(page, "9 trades among 5 users");
  await sees(page.locator("[data-name=FAY]"), "Doesn't trade.");
  await page.getByLabel("Paste the lists").fill("(ann A : B");
  await press(page, "Find the trades");
  await sees(page, "the user's name lacks its");

  process.kill(Number(process.env.MUAC_PROCESS));
  await sees(page.getByRole("status"), "The connection to the server is lost.");
});
