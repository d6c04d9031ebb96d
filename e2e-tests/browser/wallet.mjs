// Plays with the polkadot.js extension, on a node.

import assert from "node:assert/strict";

import { Keyring } from "@polkadot/keyring";
import { Metadata, TypeRegistry } from "@polkadot/types";
import { WsProvider } from "@polkadot/api";

import { addAccount, inject, knownChain, metadata, nextRequest } from "./extension.mjs";
import { assertAccessible, muac, press, sees, url, withPage } from "./support.mjs";

const [secret, part] = process.argv.slice(2);
await addAccount("Dana", secret);
await addAccount("Pauper", `${secret}//pauper`);
const [dana, pauper] = [secret, `${secret}//pauper`].map((it) => new Keyring({ type: "sr25519" }).addFromUri(it));

const provider = new WsProvider(process.env.MUAC_NODE);
await provider.isReady;
const registry = new TypeRegistry();
registry.setMetadata(new Metadata(registry, await provider.send("state_getMetadata", [])));
await provider.disconnect();

const callOf = ({ payload }) => registry.createType("Call", payload.method);

/** Answers as a Ledger's wallet does: with a whole transaction, whose signature is over other terms than the page's. */
function signAsLedger(request, changes = {}, pair = dana) {
  const terms = { ...request.payload, era: "0x00", blockHash: request.payload.genesisHash, ...changes };
  const payload = registry.createType("ExtrinsicPayload", terms, { version: 4 });
  const { signature } = payload.sign(pair);
  const whole = registry.createType("Extrinsic", { method: terms.method }, { version: 4 });
  return request.approveWith(signature, whole.addSignature(pair.address, signature, payload.toHex()).toHex());
}

await withPage(async (page) => {
  const dialog = page.getByRole("dialog");
  const connect = async (name) => {
    await page.goto("/players");
    await press(page, "Connect a wallet");
    await sees(page, "Pauper");
    await sees(page, "Waiting for asleep");
    await assertAccessible(page);
    await press(page, name);
    await page.waitForURL("/");
  };
  /** Presses the button, agrees to the plan, and returns the extension's request. */
  const start = async (button) => {
    await press(page, button);
    await press(dialog, "Sign");
    return nextRequest();
  };
  const ends = async (...words) => {
    for (const it of words) await sees(dialog, it);
    await press(dialog, "Close");
  };
  const sign = async (button, outcome) => {
    const request = await start(button);
    await request.approve();
    await ends(outcome);
    return callOf(request);
  };
  /** An exchange could meet the wish at once, and the player declines that. */
  const leaveTheWishOpen = async () => {
    await sees(dialog, "Making the exchange");
    await press(dialog, "Cancel");
    await ends("Your wish is open: heavy_weapon");
  };

  await page.goto("/players");
  assert.equal(await page.getByText("pick a player").count(), 0);
  await press(page, "Connect a wallet");
  await sees(page, "No wallet was found.");
  await inject(page);

  const PARTS = {
    async trading() {
      await connect(/Pauper/);
      await page.goto("/rules");
      await page.getByLabel("Or type it").fill("Gives(Me, spell_book, u) :- Gives(u, light_weapon, Me)");
      await press(page, "Add the rule");
      await sees(dialog, "You have too few funds");

      await connect(/Dana/);
      await page.goto("/cards");
      await sees(page, /You have [\d.]+ UNIT for fees/);
      await (await start("Deposit spell_book")).reject();
      await ends("The wallet didn't sign: Cancelled.", "No fee was paid.");
      // A signature that comes after the page's own Cancel isn't used.
      const late = await start("Deposit spell_book");
      await press(dialog, "Cancel");
      await sees(dialog, "you cancelled");
      await late.approve();
      await ends("No fee was paid.");

      // An approval, a deposit and a wish take one signature.
      await page.goto("/card?name=heavy_weapon");
      await page.getByRole("checkbox", { name: "spell_book" }).check();
      const wishing = await start("Wish for it");
      await wishing.approve();
      await leaveTheWishOpen();
      const wish = callOf(wishing);
      assert.deepEqual([wish.section, wish.method, wish.args[0].length], ["utility", "batchAll", 3]);
      await page.goto("/cards");
      await sign("Take back", "It is taken back.");

      await page.goto("/card?name=light_weapon");
      await page.getByRole("link", { name: /Offer 1 spell_book/i }).click();
      await press(page, "Trade");
      await sees(dialog, "Your funds: ");
      const shown = await dialog.locator(".cost").last().innerText();
      await press(dialog, "Sign");
      const request = await nextRequest();
      // The signature is lost on its way twice, once at a proxy, and the page sends it again.
      await page.route(/page\/jobs\/\w+$/, (route) => route.abort(), { times: 1 });
      await page.route(/page\/jobs\/\w+$/, (route) => route.fulfill({ status: 502, body: "Bad Gateway" }), { times: 1 });
      await request.approve();
      await ends("Done. You gave 1 spell_book and got 1 light_weapon.");
      const { vault } = await (await fetch(`${url}/api/status`)).json();
      const { section, method, args } = callOf(request);
      assert.deepEqual([section, method, args[0].toString(), args[1].toString()], ["contracts", "call", vault, "0"]);
      const [limit, most] = [Number(args[3].toString()) / 1e12, Number(/Storage deposit: .*at most ([\d.]+) UNIT/.exec(shown)?.[1] ?? 0)];
      assert.ok(limit <= most && most <= limit * 1.0001, shown);

      await page.goto("/cards");
      await sign("Withdraw light_weapon", "Withdrew light_weapon");
      await page.getByLabel("How many spell_book").fill("2");
      await sign("Deposit spell_book", "Deposited 2 spell_book");
      await sign("End the approval", "The approval is taken back.");
      await page.getByRole("button", { name: "End the approval" }).waitFor({ state: "detached" });
      await page.getByLabel("How many spell_book").fill("2");
      assert.equal((await sign("Withdraw spell_book", "Withdrew 2 spell_book")).args[0].length, 2);
    },

    // This chain takes no batches.
    async "one by one"() {
      await connect(/Dana/);
      await page.goto("/card?name=heavy_weapon");
      await page.getByRole("checkbox", { name: "spell_book" }).check();
      const first = await start("Wish for it");
      await sees(dialog, "signature 1 of 3");
      await assertAccessible(page);
      await first.approve();
      for (const position of [2, 3]) {
        const next = await nextRequest();
        await sees(dialog, `signature ${position} of 3`);
        await next.approve();
      }
      await leaveTheWishOpen();
    },

    async ledger() {
      await connect(/Dana/);
      await page.goto("/cards");
      // One who declines the metadata can't sign with a Ledger, and is offered it again.
      metadata.isTaken = false;
      const blind = await start("Deposit spell_book");
      assert.equal(await knownChain(blind.payload.genesisHash), null);
      await blind.reject();
      await ends("The wallet didn't sign");
      metadata.isTaken = true;

      const remark = registry.createType("Call", { callIndex: [0, 0], args: ["hello"] }).toHex();
      for (const [changes, pair, words] of [
        [{ method: remark }, dana, "another call"],
        [{}, pauper, "of another account"],
        [{ nonce: 9 }, dana, "another nonce"],
        [{ tip: 1 }, dana, "a tip"],
      ]) {
        await signAsLedger(await start("Deposit spell_book"), changes, pair);
        await ends(words, "No fee was paid.");
      }
      const request = await start("Deposit spell_book");
      assert.equal(request.payload.withSignedTransaction, true);
      const { rawMetadata, specVersion, ss58Format } = await knownChain(request.payload.genesisHash);
      const version = new Metadata(new TypeRegistry(), rawMetadata).version;
      assert.deepEqual([version, specVersion, ss58Format, metadata.offers], [15, Number(request.payload.specVersion), 42, 2]);
      // Another transaction takes the nonce meanwhile.
      process.env.MUAC_SECRET = secret;
      muac("rules", "remove", "--all");
      await signAsLedger(request);
      await sees(dialog, "Please sign again.");
      await signAsLedger(await nextRequest());
      await ends("Deposited spell_book");
    },

    // The server gives a player a few seconds.
    async slowly() {
      await connect(/Dana/);
      await page.goto("/cards");
      await press(page, "Deposit spell_book");
      await ends("No answer came in time");
      await start("Deposit spell_book");
      await ends("it didn't answer in time", "No fee was paid.");
    },
  };
  await PARTS[part]();
});
