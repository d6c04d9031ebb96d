// What the page's modules share: finding elements, talking to the server, and short messages.

/**
 * The element that the server has rendered for this selector.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} kind
 * @param {ParentNode} within
 * @returns {T}
 */
export function element(selector, kind, within = document) {
  const found = within.querySelector(selector);
  if (!(found instanceof kind)) throw new Error(`The page has no ${selector}.`);
  return found;
}

/** The server couldn't be reached, so it isn't known whether it heard. */
export class ConnectionLost extends Error {
  constructor() {
    super("The connection to the server is lost.");
  }
}

/**
 * Sends a request, and throws the server's own words if it refuses.
 * @param {string} path
 * @param {RequestInit} options
 * @returns {Promise<Response>}
 */
export async function request(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new ConnectionLost();
  });
  if (response.ok) return response;
  /** @type {{error?: string}} */
  const report = await response.json().catch(() => ({}));
  // A failure without the server's words is a proxy's, which doesn't know either whether the server heard.
  if (!report.error && response.status >= 500) throw new ConnectionLost();
  const message = report.error ?? `the server answered with status ${response.status}`;
  throw new Error(`${message.charAt(0).toUpperCase()}${message.slice(1)}.`);
}

/**
 * @param {string} path
 * @param {BodyInit} body
 * @param {string} type
 * @returns {Promise<Response>}
 */
export function post(path, body, type = "application/json") {
  return request(path, { method: "POST", body, headers: { "content-type": type } });
}

/**
 * @param {number} milliseconds
 * @returns {Promise<void>}
 */
export function pause(milliseconds) {
  return new Promise((resume) => setTimeout(resume, milliseconds));
}

/**
 * A paragraph of plain text.
 * @param {string} classes
 * @param {string} text
 * @returns {HTMLParagraphElement}
 */
export function paragraph(classes, text) {
  return Object.assign(document.createElement("p"), { className: classes, textContent: text });
}

/**
 * @param {unknown} error
 * @returns {string}
 */
export function reason(error) {
  return error instanceof Error ? error.message : String(error);
}

/**
 * @param {unknown} error
 * @returns {HTMLParagraphElement}
 */
export function failure(error) {
  return Object.assign(paragraph("notice bad", reason(error)), { role: "alert" });
}

/**
 * Runs `work` once calls have paused for a moment.
 * @param {() => unknown} work
 * @returns {() => void}
 */
export function afterPause(work) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = window.setTimeout(work, 150);
  };
}
