// Makes a part of the screen like its new version by changing only what differs. So whatever the player has typed,
// ticked, opened or focused is simply still there.

/**
 * @param {Element} part
 * @param {Element} next
 */
export function morph(part, next) {
  const place = placeOf(document.activeElement);
  update(part, next);
  keepFocus(place);
}

/**
 * An element with all that it stands in, the innermost first.
 * @param {Element | null} element
 * @returns {HTMLElement[]}
 */
export function placeOf(element) {
  const place = [];
  for (let it = element; it instanceof HTMLElement && it !== document.body; it = it.parentElement) place.push(it);
  return place;
}

/**
 * Where the focus has been lost, it goes to what is left of this place.
 * @param {HTMLElement[]} place
 */
export function keepFocus(place) {
  const active = document.activeElement;
  if (active && active !== document.body && !active.closest("dialog:not([open])")) return;
  const nearest = place.find((it) => it.isConnected && it.checkVisibility() && !it.matches(":disabled"));
  if (nearest && nearest.tabIndex < 0) nearest.tabIndex = -1;
  nearest?.focus({ preventScroll: true });
}

/**
 * Nodes with the same key are the same thing. A row or a form is known by the first control in it.
 * @param {Node} node
 * @returns {string}
 */
function keyOf(node) {
  if (!(node instanceof Element)) return node.nodeName;
  const named = node.id || !node.matches("li, form") ? node : (node.querySelector("[id]") ?? node.querySelector("a"));
  // A tile's link changes with its way, and is the same tile as long as it starts alike.
  return `${node.nodeName} ${named?.id || named?.getAttribute("href")?.split("&")[0] || node.classList[0]}`;
}

/**
 * @param {Node} node
 * @param {Node} next
 */
function update(node, next) {
  if (node.isEqualNode(next)) return;
  if (!(node instanceof Element && next instanceof Element)) return void (node.nodeValue = next.nodeValue);
  for (const name of node.getAttributeNames()) {
    if (!next.hasAttribute(name) && name !== "open" && name !== "tabindex") node.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);

  /** @type {Map<string, ChildNode[]>} */
  const unused = new Map();
  for (const child of node.childNodes) unused.set(keyOf(child), [...(unused.get(keyOf(child)) ?? []), child]);
  const children = [...next.childNodes].map((child) => {
    const old = unused.get(keyOf(child))?.shift();
    if (old) update(old, child);
    return old ?? child;
  });
  // Moving a node takes the focus from it. With the old ones gone first, only a change of order moves any.
  for (const child of [...unused.values()].flat()) child.remove();
  let cursor = node.firstChild;
  for (const child of children) {
    if (child === cursor) cursor = cursor.nextSibling;
    else node.insertBefore(child, cursor);
  }
}
