// Takes an action through the dialog: the server's plan, the player's answer, the wallet's signatures, the outcome.

import { ConnectionLost, element, failure, paragraph, pause, post, reason, request } from "./common.js";
import { refresh } from "./live.js";
import { hasWallet, showAccountName, sign } from "./wallet.js";

/** @import { SignerPayloadJSON } from "@polkadot/types/types" */

/**
 * @typedef {{id: string, number: number} & (
 *   {state: "working"} | {state: "ask", html: string} |
 *   {state: "sign", payload: SignerPayloadJSON, position: number, total: number, is_repeat: boolean} |
 *   {state: "over", is_done: boolean, html: string | null})} Turn
 * @typedef {{agrees?: boolean, signature?: string, signed_transaction?: string, refusal?: string}} Answer
 */

/** How often an answer is sent while the server can't be reached. */
const TRIES = 10;
/** The pause between two tries, in milliseconds. */
const RETRY = 1000;
const CANCELLED = "you cancelled. If it still shows the request, reject that";
const REPEAT = "Your last signature has expired, or another transaction of yours came first. It cost nothing. Please sign again.";

const dialog = element("#dialog", HTMLDialogElement);
const body = element("#dialog-body", HTMLElement);
const buttons = element("#dialog-buttons", HTMLElement);

/** There is one dialog, so an action that is still under way keeps it, even after Escape. */
let isActing = false;

/**
 * @param {string} title
 * @param {object} action
 * @returns {Promise<boolean>} Whether it was done.
 */
export async function act(title, action) {
  if (isActing) {
    dialog.showModal();
    return false;
  }
  isActing = true;
  element("#dialog-title", HTMLElement).textContent = title;
  showWaiting("Working out what this takes…");
  dialog.showModal();
  let isDone = false;
  try {
    const start = { player: document.body.dataset.player, action, has_wallet: hasWallet() };
    const last = await converse(await (await post("/page/jobs", JSON.stringify(start))).json());
    isDone = last.is_done;
    body.innerHTML = last.html ?? "";
  } catch (error) {
    body.replaceChildren(failure(error));
  }
  void refresh();
  if (body.hasChildNodes()) {
    // A player who has closed the dialog meanwhile still has to learn the outcome.
    if (!dialog.open) dialog.showModal();
    await choose(["Close"]);
  }
  dialog.close();
  isActing = false;
  return isDone;
}

/**
 * @param {Turn} turn
 * @returns {Promise<Turn & {state: "over"}>}
 */
async function converse(turn) {
  let hasAgreed = false;
  try {
    while (turn.state !== "over") {
      const over = new AbortController();
      const heard = await Promise.race([answerTo(turn, over.signal), unprompted(turn, over.signal)]);
      over.abort();
      if ("state" in heard) {
        turn = heard;
        continue;
      }
      hasAgreed ||= heard.agrees === true;
      showWaiting("Waiting for the chain…");
      turn = await send(turn, heard);
    }
    return turn;
  } catch (error) {
    throw hasAgreed ? new Error(`${reason(error)} Look at your history before you try again.`) : error;
  }
}

/**
 * @param {Turn} turn
 * @param {AbortSignal} over Set once the answer no longer counts.
 * @returns {Promise<Answer>}
 */
async function answerTo(turn, over) {
  if (turn.state === "ask") {
    body.innerHTML = turn.html;
    showAccountName();
    return { agrees: dialog.open && (await choose(["Cancel", hasWallet() ? "Sign" : "Confirm"])) === 1 };
  }
  if (turn.state !== "sign") return {};
  showWaiting(`Waiting for your wallet${turn.total > 1 ? `: signature ${turn.position} of ${turn.total}` : ""}…`);
  if (turn.is_repeat) body.prepend(paragraph("notice warn", REPEAT));
  const signed = sign(turn.payload, over).then(
    ({ signature, signedTransaction }) => ({ signature, signed_transaction: signedTransaction }),
    (error) => ({ refusal: reason(error) }),
  );
  return Promise.race([signed, choose(["Cancel"]).then(() => ({ refusal: CANCELLED }))]);
}

/**
 * What the server says next without an answer, as when the player's time is up.
 * @param {Turn} turn
 * @param {AbortSignal} over
 * @returns {Promise<Turn>}
 */
async function unprompted({ id, number, state }, over) {
  while (state !== "working" && !over.aborted) {
    try {
      /** @type {Turn} */
      const next = await (await request(`/page/jobs/${id}?after=${number}`, { signal: over })).json();
      if (next.state !== "working") return next;
    } catch (error) {
      if (!over.aborted && !(error instanceof ConnectionLost)) throw error;
      await pause(RETRY);
    }
  }
  return new Promise(() => {});
}

/**
 * The server counts an answer once, so it is safe to send it again.
 * @param {Turn} turn
 * @param {Answer} answer
 * @returns {Promise<Turn>}
 */
async function send({ id, number }, answer) {
  for (let tried = 1; ; tried++) {
    try {
      return await (await post(`/page/jobs/${id}`, JSON.stringify({ number, ...answer }))).json();
    } catch (error) {
      if (!(error instanceof ConnectionLost) || tried === TRIES) throw error;
      showWaiting("The connection to the server is lost. Trying again…");
      await pause(RETRY);
    }
  }
}

/** @param {string} message */
function showWaiting(message) {
  body.replaceChildren(paragraph("loading", message));
  buttons.replaceChildren();
}

/**
 * Closing the dialog, as with Escape, picks the first.
 * @param {string[]} labels
 * @returns {Promise<number>} The position of the one that was picked.
 */
function choose(labels) {
  return new Promise((resolve) => {
    const all = labels.map((label, position) => {
      const className = position === labels.length - 1 ? "button" : "button quiet";
      const button = Object.assign(document.createElement("button"), { className, textContent: label });
      button.addEventListener("click", () => resolve(position));
      return button;
    });
    buttons.replaceChildren(...all);
    // A key that was meant for the page mustn't agree to anything.
    all[0]?.focus({ preventScroll: true });
    dialog.onclose = () => resolve(0);
  });
}
