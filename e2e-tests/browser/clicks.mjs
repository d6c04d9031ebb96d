// No click is lost: neither one before the script has loaded, nor one while the screen is refreshed.

import { muac, playAs, press, sees, withPage } from "./support.mjs";

/** Long enough for a click or a refresh to come first, unless the page holds it back. */
const DELAY = 700;

await withPage(async (page) => {
  const dialog = page.getByRole("dialog");
  await playAs(page, "alice");

  await page.route("**/signing.js", (route) => setTimeout(() => route.continue(), DELAY));
  await page.goto("/card?name=heavy_weapon", { waitUntil: "commit" });
  await press(page, "Wish for it");
  await page.locator("#wish-form input:invalid").waitFor();

  // Without carl's rules the button goes away, but not from under a finger.
  await page.locator("#settle").hover();
  await page.mouse.down();
  const refreshed = page.waitForResponse(async (it) => it.url() === page.url() && (await it.text()).includes("No exchange"));
  muac("rules", "remove", "--all", "--as", "carl");
  await refreshed;
  await page.waitForTimeout(DELAY);
  await page.mouse.up();
  await sees(dialog, "Trade now");
  await page.locator("#settle").waitFor({ state: "detached" });
});
