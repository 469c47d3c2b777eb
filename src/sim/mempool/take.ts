// Taking in what clients hand to a node, for the batched mempool and for protocols that spread it themselves.
import { download, reachedNearby } from "../clients/access.js";
import { type Batch, measure } from "../ledger/batch.js";
import { admit } from "../ledger/pool.js";
import { compute } from "../network/transport.js";
import type { Node } from "../node/node.js";
import { bytesBefore, positionAfter } from "../workload/log.js";

export function waitingBytes({ state, laneCount }: Node, from: number): number {
  const { log } = state.pool;
  admit(state.pool, state.nowMs);
  return Math.max(0, bytesBefore(log, reachedNearby(state)) - bytesBefore(log, from)) / laneCount;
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
  const reached = reachedNearby(state);
  const full = from + (rows + 1) * laneCount <= reached;
  if (onlyFull && !full) return null;
  return batchOf(node, lanes, from, full ? from + Math.max(1, rows) * laneCount : reached, full);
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
  download(state, host, bytes);
  // They were checked as they came in, so the work takes up the CPU but does not hold the batch back.
  compute(state, host, nowMs, transactions * state.conditions.execution.perTransactionMs);
  return { entry: id, lanes, from, to, transactions, bytes };
}
