// Plays the card game's page through nginx, under a public name and on another port than 443.

import { muac, press, sees, withPage } from "./support.mjs";

const [alice, stream] = process.argv.slice(2);

await withPage(async (page) => {
  const dialog = page.getByRole("dialog");
  await page.context().addCookies([{ name: "muac_player", value: alice, url: process.env.MUAC_URL }]);

  // A change shows without reloading: by the stream alone, and by the server's count alone.
  const silence = () => {};
  await page.route(stream === "open" ? "**/health" : "**/api/changes", silence);
  await page.goto("/cards");
  await sees(page.locator("#inside"), "spell_book × 2");
  await page.waitForTimeout(3000);
  muac("withdraw", "spell_book", "--as", "alice");
  await sees(page.locator("#inside"), "spell_book × 1");
  if (stream !== "open") {
    // A page whose script is refused says so.
    await page.route("**/page.js", (route) => route.fulfill({ status: 403 }));
    await page.reload();
    return sees(page, "This page's script hasn't run");
  }

  await page.goto("/want-list");
  const padding = `# ${"-".repeat(70)}\n`.repeat(30_000);
  const list = { name: "wants.txt", mimeType: "text/plain", buffer: Buffer.from(`${padding}(ann) A : B\n(ben) B : A\n`) };
  await page.getByLabel("Or choose a file").setInputFiles(list);
  await press(page, "Find the trades");
  await sees(page, "2 trades among 2 users");

  // The server goes away after the player has agreed, and nginx answers in its place.
  await page.unrouteAll({ behavior: "ignoreErrors" });
  await page.goto("/cards");
  await press(page, "Withdraw spell_book");
  await sees(dialog, "Storage deposit: ");
  process.kill(Number(process.env.MUAC_PROCESS), "SIGKILL");
  await press(dialog, "Sign");
  await sees(dialog, "The connection to the server is lost. Look at your history before you try again.");
  await sees(page.locator("#connection"), "The connection to the server is lost.");
});
