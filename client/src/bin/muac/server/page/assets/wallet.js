// Who the player is, and their wallet: an extension that offers the `injectedWeb3` interface.

import { element, failure, paragraph, pause, request } from "./common.js";
import { screenBeforeSigningIn } from "./place.js";

/** @import { Injected, InjectedWindow, MetadataDef } from "@polkadot/extension-inject/types" */
/** @import { SignerPayloadJSON } from "@polkadot/types/types" */

/** The extension and the address as it spells that, which may have another prefix than the server's. */
const STORED = "muac-wallet";
/** When a wallet was last asked for a signature, from any tab. */
const LAST_ASKED = "muac-last-asked";
/** The polkadot.js extension refuses a request within three seconds of the last. */
const BETWEEN_REQUESTS = 3300;
/** The runtime whose description the wallet was last offered, if it has signed since. */
const OFFERED = "muac-offered-runtime";
const MISSING = "No wallet was found. Install the polkadot.js, Talisman or SubWallet extension, and reload this page.";

/**
 * Read once, so that it stays the wallet of this screen's player when another tab picks someone else.
 * @type {{source: string, address: string, name?: string} | null}
 */
const wallet = JSON.parse(localStorage.getItem(STORED) ?? "null");

/** @returns {boolean} Whether a wallet is to sign. Otherwise the server does, with a development key. */
export function hasWallet() {
  return wallet !== null || !("picker" in document.body.dataset);
}

/**
 * Plays as this account from now on, or with an empty address as nobody.
 * @param {string} address
 * @param {string} [source] The extension that holds its key.
 * @param {string} [name] What that calls it.
 */
export function playAs(address, source, name) {
  document.cookie = `muac_player=${address}; path=/; max-age=31536000; samesite=strict`;
  if (source) localStorage.setItem(STORED, JSON.stringify({ source, address, name }));
  else localStorage.removeItem(STORED);
  location.assign(address ? screenBeforeSigningIn() : "/players");
}

/** Shows the player under their wallet's name for the account, which the server never learns. */
export function showAccountName() {
  if (!wallet?.name) return;
  for (const place of document.querySelectorAll("[data-player-name] bdi")) place.textContent = wallet.name;
}

/** @returns {InjectedWindow["injectedWeb3"]} */
function extensions() {
  return /** @type {Partial<InjectedWindow>} */ (window).injectedWeb3 ?? {};
}

/**
 * @param {string} source
 * @returns {Promise<Injected>}
 */
async function enable(source) {
  const extension = extensions()[source];
  const injected = await (extension?.connect ? extension.connect("muac") : extension?.enable?.("muac"));
  if (!injected) throw new Error(MISSING);
  return injected;
}

/**
 * @param {SignerPayloadJSON} payload
 * @param {AbortSignal} over Once this is set, the wallet isn't troubled.
 * @returns {Promise<{signature: string, signedTransaction?: string}>}
 */
export async function sign(payload, over) {
  if (!wallet) throw new Error("no wallet is connected. Sign in with yours first");
  const { signer, metadata } = await enable(wallet.source);
  if (!signer.signPayload) throw new Error("it can't sign transactions");
  // Only a Ledger needs it, so a wallet that declines or fails is still asked to sign.
  if (metadata) await describeChain(metadata, payload, over).catch(() => {});
  const elapsed = Date.now() - Number(localStorage.getItem(LAST_ASKED));
  if (elapsed < BETWEEN_REQUESTS) await pause(BETWEEN_REQUESTS - Math.max(elapsed, 0));
  over.throwIfAborted();
  localStorage.setItem(LAST_ASKED, String(Date.now()));
  const offered = localStorage.getItem(OFFERED);
  localStorage.removeItem(OFFERED);
  const { signature, signedTransaction: whole } = await signer.signPayload({ ...payload, address: wallet.address });
  if (offered) localStorage.setItem(OFFERED, offered);
  return { signature, signedTransaction: whole instanceof Uint8Array ? toHex(whole) : whole };
}

/**
 * Gives the wallet the chain's metadata, unless it has that of this runtime. A Ledger can't sign without it, and with it
 * any wallet can show the call. The page can't tell a Ledger's account from another. One who declines is asked again
 * only after a signature has failed.
 * @param {NonNullable<Injected["metadata"]>} store
 * @param {SignerPayloadJSON} payload
 * @param {AbortSignal} over
 */
async function describeChain(store, { genesisHash, specVersion }, over) {
  const runtime = `${wallet?.source} ${genesisHash} ${specVersion}`;
  if (localStorage.getItem(OFFERED) === runtime) return;
  const known = await store.get();
  if (known.some((it) => it.genesisHash === genesisHash && it.specVersion === Number(specVersion))) return;
  /** @type {MetadataDef | null} */
  const description = await (await request("/page/runtime", { signal: over })).json();
  localStorage.setItem(OFFERED, runtime);
  if (description) await store.provide(description);
}

/**
 * @param {Uint8Array} bytes
 * @returns {string}
 */
function toHex(bytes) {
  return `0x${[...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** Lists the accounts of every extension, for the player to pick one. Each shows as it answers, since one may never. */
export function listAccounts() {
  const places = Object.keys(extensions()).map((source) => {
    const place = paragraph("loading", `Waiting for ${source}…`);
    void accountsOf(source).then((accounts) => place.replaceWith(accounts));
    return place;
  });
  element("#accounts", HTMLElement).replaceChildren(...(places.length ? places : [failure(new Error(MISSING))]));
}

/**
 * @param {string} source
 * @returns {Promise<HTMLElement>}
 */
async function accountsOf(source) {
  const all = await enable(source)
    .then((injected) => injected.accounts.get())
    .catch(() => undefined);
  if (!all) return failure(new Error(`${source} hasn't let this page see its accounts. Allow that there, and try again.`));
  const accounts = all.filter((account) => account.type !== "ethereum");
  if (!accounts.length) return failure(new Error(`${source} shares no Substrate account with this page.`));
  const list = Object.assign(document.createElement("div"), { className: "accounts" });
  for (const { name, address } of accounts) {
    const button = Object.assign(document.createElement("button"), { className: "button quiet account" });
    const label = Object.assign(document.createElement("bdi"), { textContent: `${name ?? "Unnamed"} (${source})` });
    button.append(label, Object.assign(document.createElement("code"), { textContent: address }));
    button.addEventListener("click", () => playAs(address, source, name));
    list.append(button);
  }
  return list;
}
