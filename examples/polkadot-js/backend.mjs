// A game's backend: it deposits, lists, finds, settles and cancels with players' own keys, through muac's API alone.
// usage: node backend.mjs NODE_URL MUAC_URL SELLER_SECRET BUYER_SECRET CARD
// @ts-check

import { ApiPromise, Keyring, WsProvider } from "@polkadot/api";

/** @import { KeyringPair } from "@polkadot/keyring/types" */
/**
 * @typedef {{contract: string, data: string, value: string, gas_limit: {ref_time: number, proof_size: number},
 *   storage_deposit_limit: string}} Call
 */

/** @type {string[]} */
const [nodeUrl, muacUrl, sellerSecret, buyerSecret, card] = process.argv.slice(2);
const api = await ApiPromise.create({ provider: new WsProvider(nodeUrl), noInitWarn: true, throwOnConnect: true });
const [seller, buyer] = [sellerSecret, buyerSecret].map((secret) => new Keyring({ type: "sr25519" }).addFromUri(secret));

/**
 * @param {string} path
 * @param {object} body
 * @returns {Promise<any>}
 */
async function ask(path, body) {
  const headers = { "content-type": "application/json" };
  const response = await fetch(muacUrl + path, { method: "POST", headers, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * Has muac plan the action, and signs its calls as one transaction. A real game shows the report first.
 * @param {KeyringPair} player
 * @param {object} action
 * @returns {Promise<any>} The report.
 */
async function act(player, action) {
  /** @type {{calls: Call[], report: object}} */
  const { calls, report } = await ask("/api/plan", { user: player.address, ...action });
  const all = calls.map(({ contract, value, gas_limit: gas, storage_deposit_limit: deposit, data }) =>
    api.tx.contracts.call(contract, value, { refTime: gas.ref_time, proofSize: gas.proof_size }, deposit, data),
  );
  /** @type {import("@polkadot/types/types").ISubmittableResult} */
  const result = await new Promise((resolve, reject) => {
    const batch = api.tx.utility.batchAll(all);
    batch.signAndSend(player, (update) => (update.isFinalized || update.isError) && resolve(update)).catch(reject);
  });
  if (result.isError || result.dispatchError) throw new Error(`the transaction failed: ${result.dispatchError}`);
  return report;
}

await act(seller, { action: "deposit", card, count: 2 });
await act(buyer, { action: "deposit_money", amount: "50" });
const { wish: dearer } = await act(seller, { action: "sell", card, price: "45" });
await act(seller, { action: "sell", card, price: "30" });

const { net } = await act(buyer, { action: "settle", want: [card], pay: "50" });
console.log(`bought ${card} for ${net.pays}`);

// The server has followed the chain by now, since it has just planned on it.
const { outcome } = await ask("/api/request", { user: seller.address, want: [card] });
console.log(`the seller's way to buy one back: ${outcome}`);

const { too_late: tooLate } = await act(seller, { action: "take_back", id: dearer.id });
console.log(tooLate.length ? "the other sale had been met" : "took the other sale back");
await api.disconnect();
