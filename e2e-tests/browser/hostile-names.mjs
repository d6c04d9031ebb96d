// Every name in this market is markup or script. Each must show as the text that it is, on every screen.

import assert from "node:assert/strict";

import { agree, assertAccessible, playAs, press, sees, withPage } from "./support.mjs";

const PLAYER = "<img src=x onerror=alert(1)>";
const OWN = '"><script>alert(2)</script>';
const WANTED = "../?a=1&b#</svg>";

await withPage(async (page) => {
  const shows = async (text) => {
    await sees(page.locator("main"), text);
    assert.equal(await page.locator("main img, body script, main i, [onfocus], [onerror]").count(), 0);
    assert.ok(!(await page.locator("body").innerText()).includes("\u202e"));
    await assertAccessible(page);
  };
  const policy = (await page.goto("/players")).headers()["content-security-policy"];
  assert.match(policy, /^default-src 'none'; script-src 'self';/);
  await shows("' onfocus='alert(3)\\u{202e}");
  await playAs(page, PLAYER);
  await shows(OWN);
  await page.getByRole("link").filter({ hasText: "Yours for" }).click();
  await shows(`${PLAYER} gives ${OWN} to`);
  await press(page, "Settle");
  await agree(page, `got 1 ${WANTED}`);
  for (const path of ["/cards", "/rules", "/history", `/?q=${encodeURIComponent(WANTED)}`]) {
    await page.goto(path);
    await shows(WANTED);
  }
  await page.goto(`/card?name=${encodeURIComponent(PLAYER)}`);
  await shows(PLAYER);
  await page.goto("/rules");
  await page.getByLabel("Or type it").fill(PLAYER);
  await page.locator("#rule-preview .notice").first().waitFor();
  await shows("Line 1");
  await page.goto("/want-list");
  await page.getByLabel("Paste the lists").fill("(<img src=x>) <i>A : <script> <b>\n(b) <script> : <i>A");
  await press(page, "Find the trades");
  await shows("<IMG SRC=X>");
});
