// Takes an action through the dialog: the server's plan, the player's answer, the wallet's signatures, the outcome.

import { ConnectionLost, element, failure, paragraph, post, reason } from "./common.js";
import { refresh } from "./live.js";
import { hasWallet, sign } from "./wallet.js";

/** @import { SignerPayloadJSON } from "@polkadot/types/types" */

/**
 * @typedef {{id: string, number: number} & (
 *   {state: "working"} | {state: "ask", html: string} | {state: "sign", payload: SignerPayloadJSON} |
 *   {state: "over", is_done: boolean, html: string | null})} Turn
 * @typedef {{agrees?: boolean, signature?: string, refusal?: string}} Answer
 */

/** How often an answer is sent while the server can't be reached. */
const TRIES = 10;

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
  while (turn.state !== "over") {
    /** @type {Answer} */
    let answer = {};
    if (turn.state === "ask") {
      body.innerHTML = turn.html;
      answer = { agrees: dialog.open && (await choose(["Cancel", hasWallet() ? "Sign" : "Confirm"])) === 1 };
    } else if (turn.state === "sign") {
      showWaiting("Waiting for your wallet…");
      answer = await sign(turn.payload).then(
        (signature) => ({ signature }),
        (error) => ({ refusal: reason(error) }),
      );
    }
    showWaiting("Waiting for the chain…");
    turn = await send(turn, answer);
  }
  return turn;
}

/**
 * The server counts an answer once, so it is safe to send it again.
 * @param {Turn} turn
 * @param {Answer} answer
 * @returns {Promise<Turn>}
 */
async function send({ id, number }, answer) {
  for (let tried = 0; tried < TRIES; tried++) {
    try {
      return await (await post(`/page/jobs/${id}`, JSON.stringify({ number, ...answer }))).json();
    } catch (error) {
      if (!(error instanceof ConnectionLost)) throw error;
      showWaiting("The connection to the server is lost. Trying again…");
      await new Promise((resume) => setTimeout(resume, 1000));
    }
  }
  throw new Error("The connection to the server is lost. Look at your history before you try again.");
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
    all[0]?.focus();
    dialog.onclose = () => resolve(0);
  });
}
