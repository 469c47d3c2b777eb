// What the optional keys of `execution` come to.
import type { Execution } from "./schema.js";

/** A plain transfer on Ethereum. */
export const DEFAULT_TRANSACTION_GAS = 21_000;

export const hasExecutionStage = ({ executeBlockMs = 0, executeTransactionMs = 0 }: Execution): boolean =>
  executeBlockMs > 0 || executeTransactionMs > 0;

/** The most transactions that a block's gas allows. */
export function maxTransactions({ blockGas, transactionGas = DEFAULT_TRANSACTION_GAS }: Execution): number {
  return blockGas === undefined ? Number.POSITIVE_INFINITY : Math.floor(blockGas / transactionGas);
}
