import {
  type ArrivalLog,
  bytesBefore,
  laneSize,
  positionAfter,
  type RunVisitor,
  visitLane,
} from "../workload/log.js";

/**
 * The transactions that a chain holds; a block holds the difference between its cursor and its
 * parent's. Cursors only move forward, so no chain holds a transaction twice. Immutable.
 *
 * Where transactions enter through different nodes, the log is read as lanes: transaction i is in
 * lane i modulo the number of lanes, and each lane has a position of its own.
 */
export interface Cursor {
  /** Every transaction before this position is held. */
  readonly position: number;
  /** For each lane, a position at or after `position` before which its transactions are held. */
  readonly lanes: readonly number[] | null;
  readonly count: number;
  readonly bytes: number;
}

export const EMPTY_CURSOR: Cursor = Object.freeze({ position: 0, lanes: null, count: 0, bytes: 0 });

export function lanePosition(cursor: Cursor, lane: number): number {
  return cursor.lanes === null ? cursor.position : cursor.lanes[lane];
}

/** Visits the transactions that `to` holds and `from` does not. */
export function visitBetween(log: ArrivalLog, from: Cursor, to: Cursor, visit: RunVisitor): void {
  const lanes = (from.lanes ?? to.lanes)?.length ?? 1;
  for (let lane = 0; lane < lanes; lane++) {
    visitLane(log, lanePosition(from, lane), lanePosition(to, lane), lane, lanes, visit);
  }
}

/** Moves each lane on to its entry of `positions`, unless it is there already. */
export function extendLanes(log: ArrivalLog, from: Cursor, positions: readonly number[]): Cursor {
  const lanes = positions.map((position, lane) => Math.max(position, lanePosition(from, lane)));
  const size = { transactions: from.count, bytes: from.bytes };
  for (let lane = 0; lane < lanes.length; lane++) {
    laneSize(log, lanePosition(from, lane), lanes[lane], lane, lanes.length, size);
  }
  return laneCursor(lanes, size.transactions, size.bytes);
}

export function laneCursor(lanes: readonly number[], count: number, bytes: number): Cursor {
  const position = Math.min(...lanes);
  return Object.freeze({ position, lanes: position === Math.max(...lanes) ? null : lanes, count, bytes });
}

/** Moves every lane on to at least `position`. */
export function extendTo(log: ArrivalLog, from: Cursor, position: number): Cursor {
  if (position <= from.position) return from;
  if (from.lanes !== null) return extendLanes(log, from, new Array<number>(from.lanes.length).fill(position));
  const bytes = from.bytes + bytesBefore(log, position) - bytesBefore(log, from.position);
  return Object.freeze({ position, lanes: null, count: position, bytes });
}

/** What either cursor holds. */
export function union(log: ArrivalLog, a: Cursor, b: Cursor): Cursor {
  if (b.lanes === null) return extendTo(log, a, b.position);
  return b.lanes.every((position, lane) => position >= lanePosition(a, lane))
    ? b
    : extendLanes(log, a, b.lanes);
}

/** Adds the oldest transactions before `end` that fit in `bytes`, and at least one, so that none blocks the queue. */
export function fill(log: ArrivalLog, from: Cursor, bytes: number, end = log.count): Cursor {
  let cursor = from;
  // A stretch of the log may be partly held already, which leaves room for another pass.
  for (let partly = true; partly; ) {
    const least = cursor.count === from.count ? cursor.position + 1 : 0;
    const fitting = positionAfter(log, cursor.position, bytes - (cursor.bytes - from.bytes));
    const position = Math.min(end, Math.max(least, fitting));
    partly = cursor.lanes !== null && position > cursor.position;
    cursor = extendTo(log, cursor, position);
  }
  return cursor;
}
