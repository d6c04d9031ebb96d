// Plays with a wallet, on a node. It signs as the polkadot.js extension does, from the payload's fields alone.

import assert from "node:assert/strict";

import { Keyring } from "@polkadot/keyring";
import { Metadata, TypeRegistry } from "@polkadot/types";
import { cryptoWaitReady } from "@polkadot/util-crypto";
import { WsProvider } from "@polkadot/api";

import { agree, assertAccessible, press, sees, url, withPage } from "./support.mjs";

await cryptoWaitReady();
// Polkadot's own prefix, so that the wallet spells its addresses otherwise than the server does.
const keyring = new Keyring({ type: "sr25519", ss58Format: 0 });
const dana = keyring.addFromUri(process.argv[2], { name: "Dana" });
const pauper = keyring.addFromUri(`${process.argv[2]}//pauper`, { name: "Pauper" });

const provider = new WsProvider(process.env.MUAC_NODE);
await provider.isReady;
const decoder = new TypeRegistry();
decoder.setMetadata(new Metadata(decoder, await provider.send("state_getMetadata", [])));
await provider.disconnect();

const calls = [];
let refuses = false;

function signPayload(payload) {
  if (refuses) throw new Error("Cancelled");
  assert.equal(payload.address, dana.address);
  const registry = new TypeRegistry();
  registry.setSignedExtensions(payload.signedExtensions);
  calls.push(decoder.createType("Call", payload.method));
  return { id: calls.length, ...registry.createType("ExtrinsicPayload", payload, { version: payload.version }).sign(dana) };
}

await withPage(async (page) => {
  const dialog = page.getByRole("dialog");
  await page.goto("/players");
  assert.equal(await page.getByText("pick a player").count(), 0);
  await press(page, "Connect a wallet");
  await sees(page, "No wallet was found.");

  await page.exposeFunction("signInWallet", signPayload);
  const accounts = [dana, pauper].map(({ address, meta, type }) => ({ address, name: meta.name, type }));
  await page.addInitScript((accounts) => {
    const injected = { accounts: { get: async () => accounts }, signer: { signPayload: (it) => window.signInWallet(it) } };
    window.injectedWeb3 = { "test-wallet": { version: "1", enable: async () => injected } };
  }, accounts);
  const connect = async (name) => {
    await page.goto("/players");
    await press(page, "Connect a wallet");
    await sees(page, "Pauper");
    await assertAccessible(page);
    await press(page, name);
    await page.waitForURL("/");
  };

  await connect(/Pauper/);
  await page.goto("/rules");
  await page.getByLabel("Or type it").fill("Gives(Me, spell_book, u) :- Gives(u, light_weapon, Me)");
  await press(page, "Add the rule");
  await sees(dialog, "has too few funds");

  await connect(/Dana/);
  await page.goto("/cards");
  refuses = true;
  await press(page, "Deposit spell_book");
  await press(dialog, "Sign");
  await sees(dialog, "The wallet didn't sign: Cancelled.");
  await sees(dialog, "No fee was paid.");
  await press(dialog, "Close");
  refuses = false;
  await press(page, "Deposit spell_book");
  await agree(page, "Deposited spell_book");
  assert.equal(calls.length, 2);

  await page.goto("/card?name=light_weapon");
  await page.getByRole("link", { name: "Offer spell_book" }).click();
  await press(page, "Settle");
  await sees(dialog, "Storage deposit: ");
  const shown = await dialog.locator(".cost").last().innerText();
  // The first answer is lost on its way, and the page sends it again.
  await page.route("**/page/jobs/*", (route) => route.abort(), { times: 1 });
  await agree(page, "Settled. You gave 1 spell_book and got 1 light_weapon.");

  const { vault } = await (await fetch(`${url}/api/status`)).json();
  const { section, method, args } = calls[2];
  assert.deepEqual([calls.length, section, method, args[0].toString(), args[1].toString()], [3, "contracts", "call", vault, "0"]);
  const limit = BigInt(args[3].toString());
  assert.ok(shown.endsWith(limit ? `at most ${limit.toLocaleString("en")} units.` : "Storage deposit: none."), shown);

  await page.goto("/cards");
  await press(page, "Withdraw light_weapon");
  await agree(page, "Withdrew light_weapon");
  // The other card goes the same way, so that only the new one is left outside.
  await press(page, "Deposit spell_book");
  await agree(page, "Deposited spell_book");
});
