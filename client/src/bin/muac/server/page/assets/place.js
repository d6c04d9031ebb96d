// Takes the player back to where they were: after signing in, and from a card to the market.

const BEFORE_SIGNING_IN = "muac-before-signing-in";
const MARKET = "muac-market";
const RETURNING = "muac-returning";

/** @returns {string} The screen from which the player went to sign in, or else the market. */
export function screenBeforeSigningIn() {
  const screen = sessionStorage.getItem(BEFORE_SIGNING_IN) ?? "/";
  sessionStorage.removeItem(BEFORE_SIGNING_IN);
  return screen;
}

export function rememberPlaces() {
  /** @type {{address: string, top: number} | null} */
  const market = JSON.parse(sessionStorage.getItem(MARKET) ?? "null");
  if (market) document.querySelector("a.back")?.setAttribute("href", market.address);
  if (market && sessionStorage.getItem(RETURNING) === location.href) window.scrollTo(0, market.top);
  sessionStorage.removeItem(RETURNING);

  document.addEventListener("click", ({ target }) => {
    const link = target instanceof Element ? target.closest("a") : null;
    if (!link) return;
    if (location.pathname === "/") sessionStorage.setItem(MARKET, JSON.stringify({ address: location.href, top: window.scrollY }));
    if (link.matches(".back")) sessionStorage.setItem(RETURNING, link.href);
    if (link.pathname === "/players" && location.pathname !== "/players") sessionStorage.setItem(BEFORE_SIGNING_IN, location.href);
  });
}
