// The batches that a replica holds.
import { type Batch, holdsBatch, leastPosition } from "../../sim/ledger/batch.js";
import type { Block } from "../../sim/ledger/block.js";
import { lanePosition } from "../../sim/ledger/cursor.js";
import type { Replica } from "./messages.js";

export interface Store {
  /** By seat, the position up to which it has received that entry replica's lanes without a gap. */
  held: number[];
  /** Those batches, in the order in which it would sequence them. */
  queue: Batch[];
  /** Batches that overtook an earlier one. */
  early: Batch[];
}

export const createStore = ({ epoch }: Replica): Store => ({
  held: epoch.members.map(() => 0),
  queue: [],
  early: [],
});

/** Keeps a batch, and returns whether it is new to this replica. */
export function hold(node: Replica, store: Store, batch: Batch): boolean {
  const { held, queue, early } = store;
  const seat = node.epoch.seats[batch.entry];
  if (batch.from === held[seat] && early.length === 0) {
    held[seat] = batch.to;
    queue.push(batch);
    return true;
  }
  const repeated = batch.to <= held[seat];
  if (repeated && (holdsBatch(node.tip.cursor, batch) || isIn(queue, batch))) return false;
  if (append(node, store, batch)) closeGaps(node, store);
  else if (isIn(early, batch)) return false;
  else early.push(batch);
  return true;
}

function isIn(batches: readonly Batch[], { entry, from, to }: Batch): boolean {
  return batches.some((other) => other.to === to && other.entry === entry && other.from === from);
}

/** Queues a batch unless something before it is missing. */
function append(node: Replica, { held, queue }: Store, batch: Batch): boolean {
  const seat = node.epoch.seats[batch.entry];
  if (batch.from > held[seat] && batch.from > leastPosition(node.tip.cursor, batch.lanes)) return false;
  if (batch.to > held[seat]) held[seat] = batch.to;
  queue.push(batch);
  return true;
}

function closeGaps(node: Replica, store: Store): void {
  if (store.early.length === 0) return;
  store.early = store.early.sort((a, b) => a.from - b.from).filter((batch) => !append(node, store, batch));
}

/** Forgets the oldest batches, up to the tip's slowest lane, once there are enough to be worth it. */
export function dropFinal(node: Replica, store: Store): void {
  closeGaps(node, store);
  const { queue, held } = store;
  if (queue.length <= 8 * held.length) return;
  const { position } = node.tip.cursor;
  const first = queue.findIndex(({ to }) => to > position);
  store.queue = first < 0 ? [] : queue.slice(first);
}

/** Whether the replica holds every request that a child of its tip names. */
export function holdsAll(node: Replica, { held }: Store, block: Block): boolean {
  const { cursor } = node.tip;
  const { laneCount } = node;
  for (let lane = 0, seat = 0; lane < laneCount; lane++, seat++) {
    if (seat === held.length) seat = 0;
    const position = lanePosition(block.cursor, lane);
    if (position > held[seat] && position > lanePosition(cursor, lane)) return false;
  }
  return true;
}
