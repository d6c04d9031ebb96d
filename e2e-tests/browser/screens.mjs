// Opens every screen of the demo, wide and narrow, light and dark. With a folder as its argument, it saves a picture of each.

import { assertAccessible, press, sees, withPage } from "./support.mjs";

const folder = process.argv[2];
const open = (path) => (page) => page.goto(path);
const openAvailable = async (page) => {
  await page.goto("/?show=available");
  await page.locator(".tile").first().click();
  await sees(page, "You give");
};

const SCREENS = {
  market: open("/"),
  "no-match": open("/?q=nothing"),
  exchange: openAvailable,
  dialog: async (page) => {
    await openAvailable(page);
    await press(page, /^(Trade|Buy)$/);
    await sees(page.getByRole("dialog"), "Confirm");
  },
  ways: open("/card?name=frost_wand"),
  "long-exchange": async (page) => {
    await page.goto("/card?name=kraken&pay=40");
    await sees(page, "You give");
  },
  "no-exchange": async (page) => {
    await page.goto("/card?name=kraken&from=diego");
    await sees(page, "No exchange gets you this now");
  },
  collection: open("/collection?name=apes"),
  token: open("/card?name=cats%23121"),
  "own-token": async (page) => {
    await page.goto("/card?name=apes%231");
    await sees(page, "Through 3 other players");
  },
  inbox: open("/inbox"),
  failed: open("/card?name=krakken"),
  cards: open("/cards"),
  rules: async (page) => {
    await page.goto("/rules");
    await page.getByLabel("Or type it").fill("Gives(Me, lantern, u) :-");
    await sees(page, "this is a gift to anyone");
  },
  activity: open("/activity"),
  profile: open("/player?name=greta"),
  "wrong-url": open("/nowhere"),
  players: open("/players"),
  "want-list": async (page) => {
    await page.goto("/want-list");
    await press(page, "Find the trades");
    await sees(page, "Each user's part");
  },
};

await withPage(async (page) => {
  for (const [name, show] of Object.entries(SCREENS)) {
    await show(page);
    for (const width of [1200, 360]) {
      for (const colorScheme of ["light", "dark"]) {
        await page.setViewportSize({ width, height: 800 });
        await page.emulateMedia({ colorScheme });
        const view = `${name}-${width}-${colorScheme}`;
        if (folder) await page.screenshot({ path: `${folder}/${view}.png`, fullPage: name !== "dialog" });
        await assertAccessible(page, view);
      }
    }
  }
});
