// The polkadot.js extension's own handlers, from `@polkadot/extension-base`, without its windows.
// They run in this process, on a stand-in for the browser's storage, and the test takes the place of the person.

const stored = {};
const nothing = async () => {};
globalThis.chrome = {
  runtime: { getURL: (path) => path },
  action: { setBadgeText: nothing },
  windows: { create: nothing, remove: nothing },
  storage: {
    local: {
      get: async () => ({ ...stored }),
      set: async (entries) => void Object.assign(stored, entries),
      remove: async (key) => void delete stored[key],
    },
  },
};
process.env.EXTENSION_PREFIX = "muac-tests";

const load = async (path) => (await import(`@polkadot/extension-base/${path}`)).default;
const [State, Tabs, Extension] = await Promise.all(["State", "Tabs", "Extension"].map((it) => load(`background/handlers/${it}`)));
const { AccountsStore } = await import("@polkadot/extension-base/stores");
const { keyring } = await import("@polkadot/ui-keyring");
await (await import("@polkadot/util-crypto")).cryptoWaitReady();
keyring.loadAll({ store: new AccountsStore(), type: "sr25519" });

const state = new State();
await state.init();
const [tabs, popup] = [new Tabs(state), new Extension(state)];
const PASSWORD = "a password for tests";
const person = (message, request) => popup.handle("", `pri(${message})`, request);

state.authSubject.subscribe((requests) => {
  const authorizedAccounts = keyring.getAccounts().map(({ address }) => address);
  requests.forEach(({ id }) => setTimeout(() => person("authorize.approve", { id, authorizedAccounts })));
});

/** How often the page has offered a chain's metadata, and whether the person takes it. */
export const metadata = { offers: 0, isTaken: true };
state.metaSubject.subscribe((requests) => {
  for (const { id } of requests) {
    metadata.offers++;
    setTimeout(() => person(metadata.isTaken ? "metadata.approve" : "metadata.reject", { id }));
  }
});

/** What the extension's Ledger screen knows of the chain. */
export function knownChain(genesisHash) {
  return person("metadata.get", genesisHash);
}

export async function addAccount(name, suri) {
  await person("accounts.create.suri", { name, suri, password: PASSWORD, type: "sr25519" });
}

/** Gives the page `injectedWeb3`, and passes its messages on as the extension's scripts do. */
export async function inject(page) {
  await page.exposeBinding("tellExtension", ({ page }, message, request) => tabs.handle("", message, request, page.url()));
  await page.addInitScript(() => {
    const tell = (message, request) => window.tellExtension(`pub(${message})`, request);
    const injected = {
      accounts: { get: () => tell("accounts.list", {}) },
      metadata: { get: () => tell("metadata.list"), provide: (definition) => tell("metadata.provide", definition) },
      signer: { signPayload: (payload) => tell("extrinsic.sign", payload) },
    };
    const enable = (origin) => tell("authorize.tab", { origin }).then(() => injected);
    // A locked wallet may leave its caller waiting for ever.
    window.injectedWeb3 = { asleep: { version: "1", enable: () => new Promise(() => {}) }, "polkadot-js": { version: "1", enable } };
  });
}

/** Waits until the extension shows a request for a signature, and returns what its person can do. */
export async function nextRequest() {
  for (const started = Date.now(); !state.allSignRequests.length; ) {
    if (Date.now() - started > 60_000) throw new Error("the extension shows no request");
    await new Promise((resume) => setTimeout(resume, 50));
  }
  const [{ id, request }] = state.allSignRequests;
  return {
    payload: request.payload,
    approve: () => person("signing.approve.password", { id, password: PASSWORD, savePass: false }),
    reject: () => person("signing.cancel", { id }),
    /** As its Ledger screen does. */
    approveWith: (signature, signedTransaction) => person("signing.approve.signature", { id, signature, signedTransaction }),
  };
}
