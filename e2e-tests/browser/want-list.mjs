// Clears a want list with many slips, takes its result away, reloads, and edits the file.

import assert from "node:assert/strict";
import { readFileSync, utimesSync, writeFileSync } from "node:fs";

import { assertAccessible, press, sees, withPage } from "./support.mjs";

const slips = Array.from({ length: 60 }, (_, number) => `(u${number}) I${number} : GONE${number}\n`).join("");
writeFileSync("wants.txt", `#! HIDE-ERRORS\n(ann) A : B\n(ben) B : A\n${slips}`);

await withPage(async (page) => {
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.goto("/want-list");
  await page.getByLabel("Or choose a file").setInputFiles("wants.txt");
  await press(page, "Find the trades");
  await sees(page, "2 trades among 2 users");

  await page.reload();
  await sees(page, "From wants.txt");
  const warnings = page.getByRole("region", { name: "60 warnings" });
  assert.equal(await warnings.getByRole("listitem").count(), 48);
  await press(warnings, "Show more");
  await sees(warnings, "GONE59 is unknown");
  await warnings.getByRole("searchbox").fill("(u7)");
  assert.equal(await warnings.getByRole("listitem").count(), 1);
  await assertAccessible(page);

  await press(page, "Copy the text");
  await sees(page, "Copied.");
  const copied = await page.evaluate(() => navigator.clipboard.readText());
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download the text")]);
  assert.equal(readFileSync(await download.path(), "utf8"), copied);
  assert.ok(/\(ANN\) A +receives \(BEN\) B/.test(copied) && !copied.includes("GONE"), copied);

  await page.getByLabel("Or choose a file").setInputFiles("wants.txt");
  writeFileSync("wants.txt", "(ann) A : B\n(ben) B : C\n(cy) C : A\n");
  utimesSync("wants.txt", 1e9, 1e9);
  await press(page, "Find the trades");
  await sees(page, "The file has changed or moved since you chose it.");
  await page.getByLabel("Or choose a file").setInputFiles("wants.txt");
  await press(page, "Find the trades");
  await sees(page, "3 trades among 3 users");
});
