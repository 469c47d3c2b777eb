import type { Epoch, Setup } from "./epoch.js";

/** What the chain records about its nodes. The committee comes from this, never from the true fault state. Immutable. */
export interface Roster {
  /** When a proposer last heard each node's vote or heartbeat. */
  readonly heardMs: readonly number[];
  /** All nodes, the most responsive first. */
  readonly ranking: readonly number[];
  /** The renewal period in which the ranking was made. */
  readonly period: number;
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
  return { heardMs: new Array<number>(capacity).fill(0), ranking: [...Array(capacity).keys()], period: 0 };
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
): Roster {
  const heardMs = roster.heardMs.map((recordedMs, node) => Math.max(recordedMs, heard[node]));
  const period = Math.floor(nowMs / renewalMs);
  if (period === roster.period) return { heardMs, ranking: roster.ranking, period };

  const count = heardMs.length;
  const first = (period * Math.ceil(count / 4)) % count;
  const missed = heardMs.map((atMs) => Math.floor((nowMs - atMs) / silenceMs(epoch)));
  const rotation = heardMs.map((_, index) => (first + index) % count);
  return { heardMs, ranking: rotation.sort((a, b) => missed[a] - missed[b]), period };
}

/** The best-ranked of the setup's nodes, in order of id. */
export function chooseCommittee(
  { nodes, committeeSize }: Setup,
  ranking: readonly number[],
): readonly number[] {
  if (committeeSize === nodes.length) return nodes;
  const present = new Set(nodes);
  const chosen = ranking.filter((node) => present.has(node)).slice(0, committeeSize);
  return chosen.sort((a, b) => a - b);
}
