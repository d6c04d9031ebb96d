// Keeps the screen current: after each change in the vault, it fetches the screen anew and updates the marked parts.

import { afterPause, element, pause } from "./common.js";
import { morph } from "./morph.js";

/** The least pause between two refreshes, in milliseconds. */
const PAUSE = 400;
const RETRY = 2000;
/** How often a refresh that waits for a click looks whether the click has ended. */
const CLICK_CHECK = 50;

let isRefreshing = false;
let isDue = false;
let hasFailed = false;
let isFilledIn = false;

const screenUrl = () => location.pathname + location.search;
/** What the link to this screen has led to. */
const target = () => document.getElementById(location.hash.slice(1));
const isTargetBelow = () => (target()?.getBoundingClientRect().top ?? 0) >= window.innerHeight;

/** Brings the screen up to date. Calls during a refresh lead to one more. */
export async function refresh() {
  isDue = true;
  if (isRefreshing) return;
  isRefreshing = true;
  while (isDue && !document.hidden) {
    isDue = false;
    hasFailed = !(await swapParts().catch(() => false));
    isDue ||= hasFailed;
    await pause(hasFailed ? RETRY : PAUSE);
  }
  isRefreshing = false;
}

/** @returns {Promise<boolean>} Whether the server has sent the screen. */
async function swapParts() {
  const url = screenUrl();
  const response = await fetch(url);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (response.status === 429 || response.status >= 500) return false;
  // A control that moves or goes between press and release gets no click.
  while (document.querySelector(":is(a, button, label, summary):active")) await pause(CLICK_CHECK);
  // A wrong URL is a screen only when it is opened.
  if (url !== screenUrl() || !response.headers.get("content-type")?.includes("html")) return true;
  const hasOtherState = (document.getElementById("failed") === null) !== (fresh.getElementById("failed") === null);
  // Another tab may have changed the player.
  if (hasOtherState || fresh.body.dataset.player !== document.body.dataset.player) {
    location.reload();
    return true;
  }
  const followsTarget = !isFilledIn && !isTargetBelow();
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    if (next) morph(part, next);
  }
  // What is filled in may push the target out of sight.
  if (followsTarget && isTargetBelow()) target()?.scrollIntoView();
  isFilledIn = true;
  return true;
}

/** @param {string} message Empty where all is well. */
function showConnection(message) {
  Object.assign(element("#connection", HTMLElement), { textContent: message, hidden: !message });
}

/** Follows the server's changes, and says so when it or its chain is out of reach. */
export function follow() {
  /** @type {EventSource | undefined} */
  let stream;
  const listen = () => {
    stream?.close();
    // A browser keeps only a few connections to one server, so a tab that isn't seen gives its own up.
    if (document.hidden) return;
    stream = new EventSource("/api/changes");
    // What has changed while there was no stream has gone unheard.
    stream.onopen = refresh;
    stream.onmessage = () => {
      lastHeard = Date.now();
      void refresh();
    };
  };
  let [wasWell, lastHeard, lastChecked] = [true, 0, Date.now()];
  /** @type {number | undefined} */
  let counted;
  /**
   * Some proxies hold a stream back. The server's count of changes then shows what was missed.
   * @param {number} changes
   */
  const catchUp = (changes) => {
    if (changes !== counted && lastHeard < lastChecked) void refresh();
    [counted, lastChecked] = [changes, Date.now()];
  };
  const check = async () => {
    if (document.hidden) return;
    const response = await fetch("/health").catch(() => undefined);
    /** @type {{changes?: number} | undefined} Absent where a proxy has answered in the server's place. */
    const health = await response?.json().catch(() => undefined);
    if (health?.changes !== undefined) catchUp(health.changes);
    if (!health) showConnection("The connection to the server is lost. What you see may be out of date.");
    else if (!response?.ok && health.changes !== undefined) showConnection("The server can't note new activity. Feeds may be out of date.");
    else if (!response?.ok) showConnection("The server has lost its chain. What you see may be out of date.");
    else showConnection(hasFailed && wasWell ? "The server is busy. What you see may be out of date." : "");
    if (response?.ok && (!wasWell || stream?.readyState === EventSource.CLOSED)) resume();
    wasWell = response?.ok ?? false;
  };
  const resume = () => {
    listen();
    void refresh();
  };
  listen();
  setInterval(check, RETRY);
  document.addEventListener("visibilitychange", resume);
  window.addEventListener("pagehide", () => stream?.close());
}

/**
 * Searches as the player types.
 * @param {HTMLFormElement} form
 */
export function searchAsTyped(form) {
  const search = () => {
    const fields = [...new FormData(form)].map(([key, value]) => [key, String(value)]);
    history.replaceState(null, "", `?${new URLSearchParams(fields)}`);
    void refresh();
  };
  form.addEventListener("input", afterPause(search));
}
