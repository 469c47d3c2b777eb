// Taking in what clients hand to a node, for the batched mempool and for protocols that spread it themselves.
import { type Batch, measure } from "../ledger/batch.js";
import { admit } from "../ledger/pool.js";
import { compute } from "../network/transport.js";
import type { Node } from "../node/node.js";
import { bytesBefore, positionAfter } from "../workload/log.js";

export function waitingBytes({ state: { pool, nowMs }, laneCount }: Node, from: number): number {
  admit(pool, nowMs);
  return (pool.log.bytes - bytesBefore(pool.log, from)) / laneCount;
}

export function takeBatch(
  node: Node,
  lanes: readonly number[],
  from: number,
  laneBytes: number,
  onlyFull: boolean,
): Batch | null {
  const { state, laneCount } = node;
  const { log } = state.pool;
  admit(state.pool, state.nowMs);
  const rows = Math.floor((positionAfter(log, from, laneBytes * laneCount) - from) / laneCount);
  const full = from + (rows + 1) * laneCount <= log.count;
  if (onlyFull && !full) return null;
  return batchOf(node, lanes, from, full ? from + Math.max(1, rows) * laneCount : log.count, full);
}

/** Null if it would be empty, unless `always`. */
export function batchOf(
  node: Node,
  lanes: readonly number[],
  from: number,
  to: number,
  always = false,
): Batch | null {
  const { state, host, id, nowMs, laneCount } = node;
  const { transactions, bytes } = measure(state.pool.log, laneCount, lanes, from, to);
  if (transactions === 0 && !always) return null;
  // They were checked as they came in, so the work takes up the CPU but does not hold the batch back.
  compute(state, host, nowMs, transactions * state.conditions.execution.perTransactionMs);
  return { entry: id, lanes, from, to, transactions, bytes };
}
