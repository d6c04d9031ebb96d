// The Want list screen: sends a list to be cleared, and keeps the result through a reload.

import { element, failure, paragraph, post } from "./common.js";

/** How many entries of a long list show at first. Each click doubles that. */
const SHOWN = 48;
const FILE_CHANGED = "The file has changed or moved since you chose it. Choose it again.";
/** A browser's other stores hold too little for a real list with its result. */
const DATABASE = "muac-want-list";
const STORE = "last";

/** @typedef {{text: string, bound: string, source: string, html: string}} Kept The form, and the result that it gave. */

/** @param {HTMLFormElement} form */
export async function clearWantLists(form) {
  const result = element("#clearing", HTMLElement);
  const button = element("button", HTMLButtonElement, form);
  const file = element("[name=file]", HTMLInputElement, form);
  const text = element("[name=text]", HTMLTextAreaElement, form);
  const bound = element("[name=max_transfers]", HTMLInputElement, form);
  let isTouched = false;
  for (const kind of ["input", "submit"]) form.addEventListener(kind, () => (isTouched = true));
  text.addEventListener("input", () => (file.value = ""));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    result.replaceChildren(paragraph("loading", "Finding the trades…"));
    button.disabled = true;
    try {
      const source = `${file.files?.[0]?.name ?? "the pasted lists"}, cleared on ${new Date().toLocaleString()}`;
      const query = new URLSearchParams({ max_transfers: bound.value });
      const response = await post(`/page/want-list?${query}`, (await contents(file)) ?? text.value, "application/octet-stream");
      const kept = { text: text.value, bound: bound.value, source, html: await response.text() };
      await stored((store) => store.put(kept, 0));
      show(result, kept);
    } catch (error) {
      result.replaceChildren(failure(error));
    }
    button.disabled = false;
    result.scrollIntoView({ block: "start" });
  });

  /** @type {Kept | undefined} */
  const kept = await stored((store) => store.get(0));
  if (!kept || isTouched) return;
  [text.value, bound.value] = [kept.text, kept.bound];
  show(result, kept);
}

/**
 * A browser refuses to read a file that has been saved again since it was chosen.
 * @param {HTMLInputElement} input
 * @returns {Promise<ArrayBuffer | undefined>}
 */
async function contents(input) {
  return input.files?.[0]?.arrayBuffer().catch(() => {
    input.value = "";
    throw new Error(FILE_CHANGED);
  });
}

/**
 * Runs one request on the browser's store. Where the browser keeps nothing, the screen works without.
 * @template T
 * @param {(store: IDBObjectStore) => IDBRequest<T>} ask
 * @returns {Promise<T | undefined>}
 */
function stored(ask) {
  return new Promise((resolve) => {
    const opening = indexedDB.open(DATABASE, 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onerror = () => resolve(undefined);
    opening.onsuccess = () => {
      const change = opening.result.transaction(STORE, "readwrite");
      const request = ask(change.objectStore(STORE));
      change.oncomplete = () => resolve(request.result);
      change.onabort = () => resolve(undefined);
      opening.result.close();
    };
  });
}

/**
 * @param {HTMLElement} result
 * @param {Kept} kept
 */
function show(result, { source, html }) {
  result.innerHTML = html;
  result.querySelector("h2")?.after(paragraph("muted", `From ${source}.`));
  result.querySelectorAll("[data-paged]").forEach(page);
  result.querySelectorAll("[data-file]").forEach(offerText);
}

/**
 * Shows the entries that have what is typed, some at a time.
 * @param {Element} section
 */
function page(section) {
  const entries = [...element("ul", HTMLElement, section).querySelectorAll("li")];
  const search = element("input", HTMLInputElement, section);
  const more = element(".paging button", HTMLButtonElement, section);
  let most = SHOWN;
  const update = () => {
    const typed = search.value.trim().toLowerCase();
    const fitting = entries.filter((entry) => (entry.dataset.name ?? entry.textContent ?? "").toLowerCase().includes(typed));
    const shown = new Set(fitting.slice(0, most));
    for (const entry of entries) if (entry.hidden === shown.has(entry)) entry.hidden = !shown.has(entry);
    more.hidden = fitting.length <= most;
  };
  search.addEventListener("input", update);
  more.addEventListener("click", () => {
    most *= 2;
    update();
  });
  update();
}

/**
 * Lets a section's buttons copy its text, and save it.
 * @param {Element} section
 */
function offerText(section) {
  const post = element("pre.post", HTMLElement, section);
  const status = element("[data-said]", HTMLElement, section);
  const text = post.textContent ?? "";
  element("[data-copy]", HTMLElement, section).addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text);
      status.textContent = "Copied.";
    } catch {
      // A page without TLS has no clipboard.
      post.closest("details")?.setAttribute("open", "");
      getSelection()?.selectAllChildren(post);
      status.textContent = "The text is selected: copy it with your keyboard.";
    }
  });
  element("[data-download]", HTMLElement, section).addEventListener("click", () => {
    const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
    Object.assign(document.createElement("a"), { href, download: section.getAttribute("data-file") }).click();
    URL.revokeObjectURL(href);
  });
}
