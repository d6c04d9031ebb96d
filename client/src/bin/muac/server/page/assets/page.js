// Connects what the server has rendered to the script's modules.

import { editRules } from "./forms.js";
import { follow, refresh, searchAsTyped } from "./live.js";
import { keepFocus, placeOf } from "./morph.js";
import { rememberPlaces } from "./place.js";
import { act } from "./signing.js";
import { followEditions } from "./trade.js";
import { listAccounts, playAs, showAccountName } from "./wallet.js";
import { clearWantLists } from "./want-list.js";

// Parts of a screen are swapped as the vault changes, so the listeners are on the document.
document.addEventListener("click", ({ target }) => {
  const button = target instanceof Element ? target.closest("button") : null;
  if (button?.dataset.action) void actFrom(button, button.dataset.title ?? "", JSON.parse(button.dataset.action));
  else if (button?.dataset.pick !== undefined) playAs(button.dataset.pick);
  else if (button?.dataset.seen) dismissNews(button.dataset.seen);
  else if (button?.id === "connect") void listAccounts();
  // Another screen may take a search to make.
  const link = target instanceof Element ? target.closest("a.tile, a.holding, a.way:not([aria-current]), .segments a") : null;
  link?.setAttribute("aria-busy", "true");
});

/**
 * The action may remove its own control. The focus then stays as near to that as it can.
 * @param {Element | null} control
 * @param {string} title
 * @param {object} action
 * @returns {Promise<boolean>} Whether it was done.
 */
async function actFrom(control, title, action) {
  const place = placeOf(control);
  const isDone = await act(title, action);
  keepFocus(place);
  return isDone;
}

/** @param {string} id That of the latest news that the player has seen. */
function dismissNews(id) {
  document.cookie = `muac_seen_${document.body.dataset.player}=${id}; path=/; max-age=31536000; samesite=strict`;
  document.getElementById("news")?.replaceChildren();
  document.getElementById("main")?.focus({ preventScroll: true });
  void refresh();
}

window.addEventListener("pageshow", () => {
  document.querySelectorAll("[aria-busy]").forEach((link) => link.removeAttribute("aria-busy"));
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!(form instanceof HTMLFormElement) || !form.dataset.action) return;
  event.preventDefault();
  const fields = new FormData(form);
  const action = JSON.parse(form.dataset.action);
  if (fields.has("count")) action.count = Number(fields.get("count"));
  for (const key of ["amount", "pay", "price", "only_for"]) if (fields.has(key)) action[key] = fields.get(key);
  for (const key of ["adds", "asks"]) if (String(fields.get(key) ?? "").trim()) action[key] = fields.get(key);
  if ("gives" in action) action.gives = fields.getAll("gives");
  if (fields.get("together")) action.with = action.gives.splice(1);
  if (form.elements.namedItem("pays_royalty")) action.no_royalty = !fields.has("pays_royalty");
  const firstChoice = form.querySelector("input[name=gives]");
  if (firstChoice instanceof HTMLInputElement && !fields.has("gives")) {
    firstChoice.setCustomValidity("Pick at least one card to give.");
    form.reportValidity();
    form.addEventListener("change", () => firstChoice.setCustomValidity(""), { once: true });
    return;
  }
  void actFrom(document.activeElement, form.dataset.title ?? "", action).then((isDone) => isDone && form.reset());
});

for (const form of document.forms) {
  if ("search" in form.dataset) searchAsTyped(form);
  else if (form.id === "builder") editRules(form);
  else if (form.id === "want-list") void clearWantLists(form);
}

if (location.pathname === "/trade") followEditions();

document.getElementById("unscripted")?.remove();
rememberPlaces();
showAccountName();
follow();
