// Batches: transactions that enter through one node and travel apart from the blocks that name them.
// The log has one lane for each node id, whatever the committee, so cursors of all epochs fit together.
import { type ArrivalLog, laneSize, type Size } from "../workload/log.js";
import { type Cursor, laneCursor, lanePosition } from "./cursor.js";

/** What a block spends to name one batch. */
export const DIGEST_BYTES = 32;

/** The transactions of some lanes between two positions of the log. Immutable. */
export interface Batch extends Readonly<Size> {
  /** The node that took them in. */
  readonly entry: number;
  readonly lanes: readonly number[];
  readonly from: number;
  readonly to: number;
}

/** The lanes of the `seat`th of `seats` entry nodes. */
export function dealLanes(laneCount: number, seats: number, seat: number): readonly number[] {
  const lanes: number[] = [];
  for (let lane = seat; lane < laneCount; lane += seats) lanes.push(lane);
  return lanes;
}

/** The position before which `cursor` holds all transactions of `lanes`. */
export function leastPosition(cursor: Cursor, lanes: readonly number[]): number {
  let least = lanePosition(cursor, lanes[0]);
  for (let i = 1; i < lanes.length; i++) least = Math.min(least, lanePosition(cursor, lanes[i]));
  return least;
}

export const holdsBatch = (cursor: Cursor, batch: Batch): boolean =>
  leastPosition(cursor, batch.lanes) >= batch.to;

/** The size of `lanes` before `to`: each from its entry of `from`, or all from one position. */
export function measure(
  log: ArrivalLog,
  laneCount: number,
  lanes: readonly number[],
  from: number | readonly number[],
  to: number,
): Size {
  const size = { transactions: 0, bytes: 0 };
  for (const lane of lanes)
    laneSize(log, typeof from === "number" ? from : from[lane], to, lane, laneCount, size);
  return size;
}

/** A block's content, and how many batches it names. */
export interface Sequenced {
  cursor: Cursor;
  digests: number;
}

/**
 * Adds batches to `parent` in the order given, as far as `blockBytes` allows; the last may be cut
 * short. A batch is passed over if the chain lacks what precedes it in its lanes.
 */
export function sequence(
  log: ArrivalLog,
  laneCount: number,
  parent: Cursor,
  batches: readonly Batch[],
  blockBytes: number,
): Sequenced {
  const positions: number[] = [];
  for (let lane = 0; lane < laneCount; lane++) positions.push(lanePosition(parent, lane));
  let transactions = 0;
  let bytes = 0;
  let digests = 0;
  for (const batch of batches) {
    const { lanes, from } = batch;
    let least = Number.POSITIVE_INFINITY;
    let most = 0;
    for (const lane of lanes) {
      least = Math.min(least, positions[lane]);
      most = Math.max(most, positions[lane]);
    }
    if (least < from || least >= batch.to) continue;

    let { to } = batch;
    let size = most === from ? batch : measure(log, laneCount, lanes, positions, to);
    if (bytes + size.bytes > blockBytes) {
      for (let low = least; low < to; ) {
        const middle = Math.ceil((low + to) / 2);
        const part = measure(log, laneCount, lanes, positions, middle);
        // A block takes at least one transaction, so that none blocks the queue.
        if (bytes + part.bytes <= blockBytes || transactions + part.transactions <= 1) low = middle;
        else to = middle - 1;
      }
      size = measure(log, laneCount, lanes, positions, to);
    }
    for (const lane of lanes) positions[lane] = Math.max(positions[lane], to);
    transactions += size.transactions;
    bytes += size.bytes;
    digests++;
    if (to < batch.to) break;
  }
  if (digests === 0) return { cursor: parent, digests };
  return { cursor: laneCursor(positions, parent.count + transactions, parent.bytes + bytes), digests };
}
