import type { Epoch, Setup } from "./epoch.js";

/** What the chain records about its nodes. The committee comes from this, never from the true fault state. Immutable. */
export interface Roster {
  /** When a proposer last heard each node's vote or heartbeat. */
  readonly heardMs: readonly number[];
  /** All nodes, the most responsive first. */
  readonly ranking: readonly number[];
  /** By node, for how many spells of silence it had gone unheard when the ranking was made. */
  readonly missed: readonly number[];
  /** The renewal period in which the ranking was made. */
  readonly period: number;
  /** Where the rotation of proposers stands, if the last proposer does not tell. */
  readonly turn: number;
}

/** How often a node that does not vote says that it is there. */
export function heartbeatMs({ config, nodes, proposers }: Epoch): number {
  return Math.max(2000, 20 * nodes.length, proposers === "mining" ? config.blockIntervalMs / 2 : 0);
}

/** A node counts as silent after this long: time for a whole round, and for a lost heartbeat. */
export function silenceMs(epoch: Epoch): number {
  return Math.max(2.5 * heartbeatMs(epoch), epoch.config.blockIntervalMs + 1.5 * epoch.config.timeoutMs);
}

export function firstRoster(capacity: number): Roster {
  const none = new Array<number>(capacity).fill(0);
  return { heardMs: none, ranking: [...none.keys()], missed: none, period: 0, turn: -1 };
}

/**
 * Adds what a proposer has heard, and ranks the nodes anew in each renewal period. Periods go by the
 * clock and ties by a fixed rotation, so no choice of parameters brings a renewal forward.
 */
export function nextRoster(
  roster: Roster,
  heard: readonly number[],
  epoch: Epoch,
  nowMs: number,
  renewalMs: number,
  turn: number,
): Roster {
  const heardMs = roster.heardMs.map((recordedMs, node) => Math.max(recordedMs, heard[node]));
  const period = Math.floor(nowMs / renewalMs);
  if (period === roster.period)
    return { heardMs, ranking: roster.ranking, missed: roster.missed, period, turn };

  const count = heardMs.length;
  const first = (period * Math.ceil(count / 4)) % count;
  const missed = heardMs.map((atMs) => Math.floor((nowMs - atMs) / silenceMs(epoch)));
  const rotation = heardMs.map((_, index) => (first + index) % count);
  return { heardMs, ranking: rotation.sort((a, b) => missed[a] - missed[b]), missed, period, turn };
}

/** The best-ranked of the setup's nodes, in order of id. Among the equally responsive, the larger stake comes first. */
export function chooseCommittee(
  { nodes, stake, committeeSize }: Setup,
  { ranking, missed }: Roster,
): readonly number[] {
  if (committeeSize === nodes.length) return nodes;
  const present = new Set(nodes);
  const ranked = ranking.filter((node) => present.has(node) && stake?.[node] !== 0);
  if (stake !== null) ranked.sort((a, b) => missed[a] - missed[b] || stake[b] - stake[a]);
  return ranked.slice(0, committeeSize).sort((a, b) => a - b);
}
