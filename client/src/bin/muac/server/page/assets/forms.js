// The form for a new rule, which talks to the server while it is filled in.

import { afterPause, element, failure, post } from "./common.js";
import { act } from "./signing.js";

/** @param {HTMLFormElement} builder */
export function editRules(builder) {
  const text = element("#rule-text", HTMLTextAreaElement);
  const preview = element("#rule-preview", HTMLElement);
  const add = element("#add-rule", HTMLButtonElement);
  const placeholder = [...preview.childNodes];
  /** @type {object | null} */
  let action = null;
  let latest = 0;

  /** Whatever is shown is no longer what the fields say. */
  const invalidate = () => {
    [action, add.disabled] = [null, true];
    return ++latest;
  };
  /** @param {object | null} draft `null` where there is nothing to read yet. */
  const show = async (draft) => {
    const mine = invalidate();
    if (!draft) return preview.replaceChildren(...placeholder);
    try {
      /** @type {{text: string | null, html: string, action: object | null}} */
      const read = await (await post("/page/rule", JSON.stringify(draft))).json();
      if (mine !== latest) return;
      if (!("text" in draft)) text.value = read.text ?? "";
      preview.innerHTML = read.html;
      [action, add.disabled] = [read.action, !read.action];
    } catch (error) {
      preview.replaceChildren(failure(error));
    }
  };

  for (const field of [builder, text]) field.addEventListener("input", invalidate);
  const showPicked = afterPause(() => show(picked(builder)));
  const showTyped = afterPause(() => show(text.value.trim() ? { text: text.value } : null));
  builder.addEventListener("input", showPicked);
  text.addEventListener("input", showTyped);
  builder.addEventListener("submit", (event) => event.preventDefault());
  for (const kind of ["input", "focusin"]) builder.addEventListener(kind, ({ target }) => void suggest(target));
  builder.addEventListener("click", ({ target }) => {
    const choices = target instanceof Element && target.closest("[data-another]")?.previousElementSibling;
    const another = choices && choices.firstElementChild?.cloneNode();
    if (choices && another instanceof HTMLInputElement) choices.appendChild(Object.assign(another, { value: "" })).focus();
  });
  add.addEventListener("click", async () => {
    if (!action || !(await act("Add the rule", action))) return;
    builder.reset();
    text.value = "";
    await show(null);
  });
}

/**
 * @param {HTMLFormElement} builder
 * @returns {object | null}
 */
function picked(builder) {
  const fields = new FormData(builder);
  /** @param {string} key */
  const cards = (key) => fields.getAll(key).map(String).filter(Boolean);
  /** @param {string} key */
  const number = (key) => Math.trunc(Number(fields.get(key))) || null;
  /** @param {string} key */
  const isEmpty = (key) => !cards(key).length && !fields.get(`${key}_money`);
  if (isEmpty("give") || isEmpty("get") || !builder.checkValidity()) return null;
  return {
    give: cards("give"),
    give_count: number("give_count") ?? 1,
    get: cards("get"),
    get_count: number("get_count") ?? 1,
    give_money: fields.get("give_money") || null,
    get_money: fields.get("get_money") || null,
    only: fields.get("only") || null,
    limit: number("limit"),
    until: fields.get("until") || null,
  };
}

/** @param {EventTarget | null} field */
async function suggest(field) {
  if (!(field instanceof HTMLInputElement) || !field.list) return;
  const typed = field.value;
  const response = await fetch(`/page/names?${new URLSearchParams({ q: typed })}`).catch(() => undefined);
  /** @type {string[]} */
  const names = response?.ok ? await response.json() : [];
  if (field.value === typed) field.list.replaceChildren(...names.map((name) => new Option("", name)));
}
