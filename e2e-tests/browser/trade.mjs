// Holds a trade with cash on a node. Its participants sign with the polkadot.js extension, and the server knows no name.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";

import { addAccount, inject, nextRequest } from "./extension.mjs";
import { assertAccessible, muac, press, sees, withPage } from "./support.mjs";

const [ann, eve, cy] = process.argv.slice(2);
for (const [name, secret] of Object.entries({ Ann: ann, Eve: eve, Cy: cy })) await addAccount(name, secret);
const list = readFileSync("wants.txt", "utf8");

await withPage(async (page) => {
  const dialog = page.getByRole("dialog");
  const button = (name) => page.getByRole("button", { name, exact: true });
  const visitAs = async (name) => {
    await page.goto("/players");
    await press(page, "Connect a wallet");
    await press(page, new RegExp(`^${name} `));
    await page.waitForURL((url) => url.pathname !== "/players");
    await page.goto("/trade");
    await sees(page, `You are ${name.toUpperCase()}`);
  };
  const sign = async (name, shown, outcome) => {
    await press(page, name);
    await sees(dialog, shown);
    await assertAccessible(page);
    await press(dialog, "Sign");
    await (await nextRequest()).approve();
    await sees(dialog, outcome);
    await press(dialog, "Close");
  };
  await inject(page);
  await page.setViewportSize({ width: 375, height: 700 });

  await visitAs("Ann");
  const join = await button("Join the trade").boundingBox();
  assert.ok(join.y + join.height <= 700, `Join is ${join.y} pixels down`);
  await sign("Join the trade", "LAMP for VASE or 20 UNIT", "You have joined");

  // The open screen follows the file: a bad line, and then an edition without one of her wants.
  writeFileSync("wants.txt", `${list}(ann LAMP\n`);
  await sees(page, "The latest edition of the list can't be used");
  await sees(page, "LAMP for VASE or 20 UNIT");
  writeFileSync("wants.txt", list.replace("VASE $20", () => "$20"));
  await sees(page, "Signed, though the list has less now");
  await sees(page, "The list no longer has VASE here.");
  await assertAccessible(page);
  await sign("Join again", "You take back", "You have joined");
  await page.getByText("Signed, though").waitFor({ state: "detached" });

  // eve only bids.
  await page.setViewportSize({ width: 1200, height: 800 });
  await visitAs("Eve");
  await sign("Join the trade", "You deposit 31 UNIT", "You have joined");
  muac("clear", "wants.txt", "--settle", "--as", "alice", "--yes");
  await sees(page, "The trade is settled.");
  await sees(page, "You got LAMP from ANN");
  await sign("Withdraw what is yours", "You withdraw 5.5 UNIT", "You have left");
  await button("Withdraw what is yours").waitFor({ state: "detached" });
  await visitAs("Eve");
  await sees(page, "You gave 20 UNIT to ANN");
  await assertAccessible(page);

  await visitAs("Cy");
  await sees(page, "Nothing of yours has traded.");
  assert.equal(await button("Join the trade").count(), 0);
  await visitAs("Ann");
  await sign("Withdraw what is yours", "You withdraw 25.5 UNIT", "You have left");
});
