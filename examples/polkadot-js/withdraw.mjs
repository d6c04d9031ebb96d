// Reads a holding, withdraws one token of it, and decodes the event, from the committed bundle alone.
// usage: node withdraw.mjs URL VAULT SECRET_URI RESOURCE_ID
// @ts-check

import { readFileSync } from "node:fs";
import { ApiPromise, Keyring, WsProvider } from "@polkadot/api";
import { ContractPromise } from "@polkadot/api-contract";

/** @type {string[]} */
const [url, address, secret, resource] = process.argv.slice(2);
const api = await ApiPromise.create({ provider: new WsProvider(url), noInitWarn: true, throwOnConnect: true });
const bundle = readFileSync(new URL("../../client/artifacts/vault.contract", import.meta.url), "utf8");
const vault = new ContractPromise(api, bundle, address);
const user = new Keyring({ type: "sr25519" }).addFromUri(secret);
/** @type {import("@polkadot/types/interfaces").WeightV2} */
const gasLimit = api.registry.createType("WeightV2", { refTime: 100_000_000_000n, proofSize: 1_000_000n });

/** @returns {Promise<unknown>} */
const holding = async () => (await vault.query.holding(user.address, { gasLimit }, user.address, resource)).output?.toJSON();
console.log("holding", JSON.stringify(await holding()));

const { gasRequired } = await vault.query.withdrawResource(user.address, { gasLimit }, resource);
/** @type {import("@polkadot/api-contract/base/Contract").ContractSubmittableResult} */
const result = await new Promise((resolve, reject) => {
  const call = vault.tx.withdrawResource({ gasLimit: gasRequired }, resource);
  call.signAndSend(user, (update) => (update.isFinalized || update.isError) && resolve(update)).catch(reject);
});
if (result.isError || result.dispatchError) throw new Error(`the withdrawal failed: ${result.dispatchError}`);
for (const { event, args } of result.contractEvents ?? []) {
  console.log(event.identifier, JSON.stringify(args.map((argument) => argument.toPrimitive())));
}
console.log("holding", JSON.stringify(await holding()));
await api.disconnect();
