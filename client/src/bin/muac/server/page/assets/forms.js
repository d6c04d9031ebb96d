// The form for a new rule, which talks to the server while it is filled in.

import { afterPause, element, failure, paragraph, post } from "./common.js";
import { act } from "./signing.js";

const BAD_DATE = "That day is unfinished, or isn't in the calendar. Finish it, or clear it for a rule that never ends.";

/** @param {HTMLFormElement} builder */
export function editRules(builder) {
  const text = element("#rule-text", HTMLTextAreaElement);
  const until = element("[name=until]", HTMLInputElement, builder);
  const preview = element("#rule-preview", HTMLElement);
  const add = element("#add-rule", HTMLButtonElement);
  const placeholder = [...preview.childNodes];
  /** @type {object | null} */
  let action = null;
  let latest = 0;
  /** What the builder has last put into the text. Anything else there is the player's, and stays. */
  let written = "";
  let isTyping = false;
  let hadBadDate = false;

  /** Whatever is shown is no longer what the fields say. */
  const invalidate = () => {
    [action, add.disabled] = [null, true];
    preview.querySelector("#replace-rules")?.remove();
    return ++latest;
  };
  const show = async () => {
    const mine = invalidate();
    const hasOwnText = text.value.trim() !== "" && text.value !== written;
    const form = isTyping && text.value.trim() ? null : filledIn(builder);
    if (!isTyping && until.validity.badInput) return preview.replaceChildren(failure(BAD_DATE));
    if (!form && !hasOwnText && !isTyping) text.value = written = "";
    if (!form && !text.value.trim()) return preview.replaceChildren(...placeholder);
    if (form && until.validity.badInput) return preview.replaceChildren(failure(BAD_DATE));
    try {
      /** @type {{text: string | null, html: string, action: object | null}} */
      const read = await (await post("/page/rule", JSON.stringify(form ? { form } : { text: text.value }))).json();
      if (mine !== latest) return;
      if (form && !hasOwnText && !isTyping) text.value = written = read.text ?? "";
      preview.innerHTML = read.html;
      if (form && hasOwnText) preview.append(paragraph("muted small", "This is the rule of the fields, and not the one that you have typed."));
      [action, add.disabled] = [read.action, !read.action];
    } catch (error) {
      if (mine === latest) preview.replaceChildren(failure(error));
    }
  };
  const showSoon = afterPause(show);
  /** @param {boolean} isText */
  const changed = (isText) => {
    [isTyping, hadBadDate] = [isText, until.validity.badInput];
    invalidate();
    showSoon();
  };
  /**
   * @param {string} title
   * @param {object} chosen
   */
  const store = async (title, chosen) => {
    if (!(await act(title, chosen))) return;
    const keepsText = !isTyping && text.value !== written && filledIn(builder) !== null;
    builder.reset();
    if (!keepsText) text.value = "";
    written = "";
    await show();
    element("[name=give]", HTMLInputElement, builder).focus({ preventScroll: true });
  };

  builder.addEventListener("input", () => changed(false));
  text.addEventListener("input", () => changed(true));
  // A date that is half typed has no value, and so makes no input event.
  for (const kind of ["keyup", "blur"]) {
    until.addEventListener(kind, () => until.validity.badInput !== hadBadDate && changed(false));
  }
  builder.addEventListener("submit", (event) => event.preventDefault());
  for (const kind of ["input", "focusin"]) builder.addEventListener(kind, ({ target }) => void suggest(target));
  builder.addEventListener("click", ({ target }) => {
    const choices = target instanceof Element && target.closest("[data-another]")?.previousElementSibling;
    const another = choices && choices.firstElementChild?.cloneNode();
    if (choices && another instanceof HTMLInputElement) choices.appendChild(Object.assign(another, { value: "" })).focus();
  });
  add.addEventListener("click", () => action && void store("Add the rule", action));
  preview.addEventListener("click", ({ target }) => {
    const replacing = target instanceof HTMLElement && target.dataset.rule;
    if (replacing) void store("Replace the cheaper rules", JSON.parse(replacing));
  });
}

/**
 * The builder's fields as they were typed, once each side has a card or an amount.
 * @param {HTMLFormElement} builder
 * @returns {object | null}
 */
function filledIn(builder) {
  const fields = new FormData(builder);
  /** @param {string} key */
  const typed = (key) => String(fields.get(key) ?? "");
  /** @param {string} key */
  const side = (key) => ({
    count: typed(`${key}_count`),
    cards: fields.getAll(key).map(String).filter((card) => card.trim()),
    money: typed(`${key}_money`),
  });
  const [give, get] = [side("give"), side("get")];
  if ([give, get].some(({ cards, money }) => !cards.length && !money.trim())) return null;
  return { give, get, only_to: typed("only"), limit: typed("limit"), until: typed("until") };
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
