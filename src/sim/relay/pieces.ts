import { type Cursor, lanePosition } from "../ledger/cursor.js";
import { firstWhere, hold } from "../mempool/lanes.js";
import type { State } from "../state.js";
import { laneSize, nextOfLane, type Size } from "../workload/log.js";
import type { Piece, Relay } from "./state.js";

/** A holding runs on to the lane's next transaction, so that a stretch with none of them is never missed. */
export function keep({ lanes }: Relay, lane: number, from: number, to: number): void {
  hold(lanes[lane], from, nextOfLane(to, lane, lanes.length));
}

export function keepChain(relay: Relay, cursor: Cursor): void {
  for (let lane = 0; lane < relay.lanes.length; lane++) keep(relay, lane, 0, lanePosition(cursor, lane));
}

/** Whether the node holds a transaction that `cursor` does not. */
export const holdsMore = ({ lanes }: Relay, cursor: Cursor): boolean =>
  lanes.some(({ held }, lane) => held > nextOfLane(lanePosition(cursor, lane), lane, lanes.length));

/** The size of the parts of `pieces` before `end`. */
export function sizeOf({ pool, laneCount }: State, pieces: readonly Piece[], end = pool.log.count): Size {
  const size = { transactions: 0, bytes: 0 };
  for (const { lane, from, to } of pieces) laneSize(pool.log, from, Math.min(to, end), lane, laneCount, size);
  return size;
}

/** The oldest transactions of `pieces` that reach `bytes`, which is one at least, with their size. */
export function oldestOf(state: State, pieces: Piece[], bytes: number): { pieces: Piece[]; size: Size } {
  const size = sizeOf(state, pieces);
  if (size.bytes <= bytes) return { pieces, size };
  const first = Math.min(...pieces.map(({ from }) => from));
  const end = firstWhere(first, state.pool.log.count, (to) => sizeOf(state, pieces, to).bytes > bytes);
  const cut = pieces
    .filter(({ from }) => from < end)
    .map((piece) => ({ ...piece, to: Math.min(piece.to, end) }));
  return { pieces: cut, size: sizeOf(state, cut) };
}
