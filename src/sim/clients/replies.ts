// Replies to clients. A node sends one for each distance at which it has clients, whatever their number.

import { eventFor, Kind } from "../kernel/events.js";
import { schedule } from "../kernel/queue.js";
import { extendLanes, lanePosition } from "../ledger/cursor.js";
import type { Epoch } from "../ledger/epoch.js";
import { admit, recordLatencies } from "../ledger/pool.js";
import { reachedBy } from "../protocol/quorum.js";
import type { State } from "../state.js";
import { releaseClients } from "../workload/arrivals.js";
import { laneSize, nextOfLane } from "../workload/log.js";
import { distanceMs } from "./access.js";
import type { ClientGroup, Entries, Reply } from "./state.js";

/** Tells the clients of `lanes`, or all, who listen to `node` what it holds as final, once it has executed that at `sentMs`. */
export function reply(
  state: State,
  entries: Entries,
  node: number,
  sentMs: number,
  lanes: Iterable<number> = entries.groups.keys(),
): void {
  const { conditions, pool, laneCount } = state;
  const { up, behaviour, tip } = state.replicas[node];
  const several = conditions.workload.reply === "f+1";
  if (!up || behaviour === "silent" || (several && tip.epoch.seats[node] < 0)) return;
  const parts = new Map<number, { lanes: number[]; positions: number[] }>();
  for (const lane of lanes) {
    const group = entries.groups[lane];
    if (!several && group.entry !== node) continue;
    // A liar, or a miner on a losing branch, may hold as final what the chain does not.
    const position = Math.min(lanePosition(tip.cursor, lane), lanePosition(pool.settled, lane));
    if (position <= nextOfLane(group.answered, lane, laneCount)) continue;
    const wayMs = distanceMs(state, group, node);
    const part = parts.get(wayMs) ?? { lanes: [], positions: [] };
    parts.set(wayMs, part);
    part.lanes.push(lane);
    part.positions.push(position);
  }
  const epoch = several ? tip.epoch : null;
  for (const [wayMs, part] of parts) {
    const atMs = sentMs + wayMs;
    const before = entries.replies.findLastIndex((other) => other.atMs <= atMs);
    entries.replies.splice(before + 1, 0, Object.freeze({ sentMs, atMs, node, epoch, ...part }));
    schedule(state.queue, atMs, eventFor(Kind.clients, 0), 0);
  }
}

/** Hands the clients the replies that have reached them, and returns the lanes that got further. */
export function receiveReplies(state: State, entries: Entries): number[] {
  const { pool, nowMs, laneCount } = state;
  const { groups, replies } = entries;
  admit(pool, nowMs);
  const { loop } = pool.arrivals;
  const advanced: number[] = [];
  const freed = { transactions: 0, bytes: 0 };
  while (replies.length > 0 && replies[0].atMs <= nowMs) {
    const { node, lanes, positions, epoch } = replies.shift() as Reply;
    for (const [index, lane] of lanes.entries()) {
      const group = groups[lane];
      const position =
        epoch === null ? positions[index] : agreedPosition(group, node, positions[index], epoch);
      if (position <= group.answered) continue;
      if (loop !== null)
        laneSize(pool.log, Math.max(group.answered, loop.firstPosition), position, lane, laneCount, freed);
      group.answered = position;
      advanced.push(lane);
    }
  }
  if (advanced.length === 0) return advanced;
  if (state.conditions.workload.reply) {
    // A lane with nothing to wait for must not hold the cursor back, or the log could not be pruned.
    const positions = groups.map(({ answered }, lane) =>
      Math.min(nextOfLane(answered, lane, laneCount), lanePosition(pool.settled, lane)),
    );
    recordLatencies(pool, extendLanes(pool.log, pool.timed, positions), nowMs);
  }
  if (loop !== null) releaseClients(pool.arrivals, loop, freed.transactions, nowMs);
  return advanced;
}

/** Notes a node's reply, and returns a position that some honest node must have reported. */
function agreedPosition(
  { heard, answered }: ClientGroup,
  node: number,
  position: number,
  epoch: Epoch,
): number {
  if (position <= answered) return answered;
  heard.set(node, Math.max(position, heard.get(node) ?? 0));
  if (epoch.stake === null && heard.size <= epoch.faults) return answered;
  const claims = Array.from(heard, ([from, round]) => ({ from, round }));
  const agreed = reachedBy(epoch, claims, epoch.faultyStake + 1);
  for (const [other, reported] of heard) if (reported <= agreed) heard.delete(other);
  return agreed;
}
