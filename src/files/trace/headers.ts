// What a header's words hint at. A hint may raise or quiet a doubt, but never gives a column a role.
import { fold, wordsOf } from "../../scenario/names.js";

const DETAIL = "id|idx|index|hash|nonce|node|number|height|block|fee|fees|price|gas|gasused";
const DETAIL_WORD = new RegExp(`^(${DETAIL})$`);
const DETAIL_ENDING = new RegExp(`(${DETAIL})$`);
const LOAD_WORD =
  /^((n|num|total)?(tx|txn|transaction|req|request|op|operation|extrinsic)s?(count|cnt|num|rate)?|[trq]ps|throughput|rate)$/;
const NOT_LOAD_WORD =
  /^(id|idx|index|pos|position|hash|nonce|fee|fees|price|gas|size|bytes|value|amount|type|status|version|time|timestamp|latency|exchange|interest|weight|root)$/;

/** Such as "txn", "n_tx" or "Requests/s", but not "tx_index" or "fee_rate". */
export function isLoadName(name: string): boolean {
  const words = wordsOf(name);
  return words.some((word) => LOAD_WORD.test(word)) && !words.some((word) => NOT_LOAD_WORD.test(word));
}

/** Whether numbers under this name say nothing about the load. `loosely` accepts "userid", and so "valid" too. */
export function isDetailName(name: string, loosely: boolean): boolean {
  // Neither "transactions per block" nor a query that ends in {job="node"}.
  if (isLoadName(name) || /[{=]/.test(name) || wordsOf(name).includes("per")) return false;
  if (/^(unnamed0|n|no|seq|key|from|to|sender)$/.test(fold(name))) return true;
  return loosely ? DETAIL_ENDING.test(fold(name)) : DETAIL_WORD.test(wordsOf(name).findLast(Boolean) ?? "");
}

export const isBlockName = (name: string): boolean =>
  /^(block(height|number|no|num|id|hash)?|height|slot|ledger|miner|proposer|difficulty)$/.test(fold(name));

export const isTransactionId = (name: string): boolean =>
  /^(tx|txn|transaction)(hash|id|index|signature)$/.test(fold(name));

export const isParty = (name: string): boolean =>
  /^(from|to|sender|recipient|receiver)(address)?$/.test(fold(name));

/** Whether a name for a size says that it is one transaction's, as "txBytes" and "avg_size" do. */
export const isPerTransaction = (name: string): boolean =>
  /^(tx|txn|transaction|mean|avg|average|payload)/.test(fold(name));
