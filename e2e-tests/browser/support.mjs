// A headless Chromium on the server in MUAC_URL, and the steps that the scripts share.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";

import { chromium } from "playwright-core";

export const url = process.env.MUAC_URL;
const axe = createRequire(import.meta.url)("axe-core").source;

/** Runs the command line on the server's chain. */
export function muac(...words) {
  return execFileSync(process.env.MUAC, words, { encoding: "utf8", stdio: "pipe" });
}

/** Runs `play` with a page. A script error, a dialog of the browser's, a broken policy or another site fails it. */
export async function withPage(play) {
  // The tests' own proxy goes by a public name, with a certificate of its own making.
  const args = ["--host-resolver-rules=MAP cards.example.org 127.0.0.1", "--no-proxy-server"];
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args });
  try {
    const context = await browser.newContext({ baseURL: url, ignoreHTTPSErrors: true, viewport: { width: 1200, height: 800 } });
    const page = await context.newPage();
    const faults = [];
    page.setDefaultTimeout(60_000);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => faults.push(`a script ran: ${dialog.message()}`));
    page.on("console", (message) => /Content.Security.Policy/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || faults.push(`it loads ${request.url()}`));
    await play(page).catch(async (error) => {
      console.error(faults, await page.locator("body").innerText());
      throw error;
    });
    assert.deepEqual(faults, []);
    console.log("played to the end");
  } finally {
    await browser.close();
  }
}

export async function sees(within, text) {
  await within.getByText(text).filter({ visible: true }).first().waitFor();
}

export async function press(within, name) {
  await within.getByRole("button", { name, exact: typeof name === "string" }).first().click();
}

/** Agrees to the plan in the dialog, waits for these words, and closes it. */
export async function agree(page, outcome) {
  const dialog = page.getByRole("dialog");
  await press(dialog, /^(Confirm|Sign)$/);
  await sees(dialog, outcome);
  await press(dialog, "Close");
}

export async function playAs(page, name) {
  await page.goto("/players");
  await press(page, name);
  await page.waitForURL("/");
}

export async function assertAccessible(page, where = page.url()) {
  await page.evaluate(axe);
  const { violations } = await page.evaluate(() => window.axe.run());
  const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
  assert.deepEqual(serious.map(({ id, nodes }) => `${where}: ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`), []);
  const overflow = await page.evaluate(() => document.documentElement.scrollWidth - window.innerWidth);
  assert.ok(overflow <= 0, `${where} is ${overflow} pixels too wide`);
}
