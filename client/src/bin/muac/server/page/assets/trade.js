// Keeps a trade's screen current with its list. That changes in a file, which the vault's changes don't tell of.

import { refresh } from "./live.js";

/** The pause between two looks, in milliseconds. */
const PAUSE = 2000;

export function followEditions() {
  setInterval(async () => {
    if (document.hidden) return;
    const response = await fetch("/page/trade-editions").catch(() => undefined);
    const editions = response?.ok ? await response.text() : undefined;
    if (editions !== undefined && editions !== document.getElementById("trade")?.dataset.editions) void refresh();
  }, PAUSE);
}
