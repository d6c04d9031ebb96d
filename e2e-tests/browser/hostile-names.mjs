// Every name, title, trait and picture in this market is markup or script. Each must show as the text that it is, on every screen.

import assert from "node:assert/strict";

import { agree, assertAccessible, playAs, press, sees, withPage } from "./support.mjs";

const PLAYER = "<img src=x onerror=alert(1)>";
const OWN = '"><script>alert(2)</script>';
const WANTED = "../?a=1&b#</svg>";

await withPage(async (page) => {
  const shows = async (text) => {
    await sees(page.locator("main"), text);
    assert.equal(await page.locator("main img:not(.face), body script, main i, [onfocus], [onerror]").count(), 0);
    assert.ok(!(await page.locator("body").innerText()).includes("\u202e"));
    await assertAccessible(page);
  };
  const policy = (await page.goto("/players")).headers()["content-security-policy"];
  assert.match(policy, /^default-src 'none'; script-src 'self';/);
  await shows("' onfocus='alert(3)\\u{202e}");
  await playAs(page, PLAYER);
  await shows(OWN);
  await page.getByRole("link").filter({ hasText: "Yours for" }).click();
  await shows(`You give ${OWN} to`);
  await press(page, "Trade");
  await agree(page, `got 1 ${WANTED}`);
  for (const path of ["/cards", "/rules", "/history", `/?q=${encodeURIComponent(WANTED)}`]) {
    await page.goto(path);
    await shows(WANTED);
  }
  await page.goto(`/card?name=${encodeURIComponent(PLAYER)}`);
  await shows(PLAYER);
  await page.goto(`/player?name=${encodeURIComponent(PLAYER)}`);
  await shows(PLAYER);
  for (const path of ["/?q=trap", "/card?name=trap"]) {
    await page.goto(path);
    await shows("<script>alert(5)</script>");
  }
  // The picture's script is refused even where it is opened by itself, which the browser logs as a broken policy.
  const alone = await page.context().newPage();
  alone.on("dialog", (dialog) => assert.fail(dialog.message()));
  assert.match(await (await alone.goto("/api/pictures?card=trap")).text(), /alert\(7\)/);
  await alone.close();
  await page.goto("/rules");
  await page.getByLabel("Or type it").fill(PLAYER);
  await page.locator("#rule-preview .notice").first().waitFor();
  await shows("Line 1");
  await page.goto("/want-list");
  await page.getByLabel("Paste the lists").fill("(<img src=x>) <i>A : <script> <b>\n(b) <script> : <i>A");
  await press(page, "Find the trades");
  await shows("<IMG SRC=X>");
});
