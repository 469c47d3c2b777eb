import type { Block } from "../ledger/block.js";

/** A set of node ids, as bits. */
export interface NodeSet {
  size: number;
  /** Ids below 32, apart from the rest so that a small committee needs no array. */
  low: number;
  high: number[] | null;
}

export const createNodeSet = (): NodeSet => ({ size: 0, low: 0, high: null });

export function hasNode({ low, high }: NodeSet, node: number): boolean {
  return ((node < 32 ? low : (high?.[(node >> 5) - 1] ?? 0)) & (1 << node)) !== 0;
}

/** Returns whether the node is new to the set. */
export function addNode(set: NodeSet, node: number): boolean {
  const bit = 1 << node;
  if (node < 32) {
    if ((set.low & bit) !== 0) return false;
    set.low |= bit;
  } else {
    const word = (node >> 5) - 1;
    set.high ??= [];
    while (set.high.length <= word) set.high.push(0);
    if ((set.high[word] & bit) !== 0) return false;
    set.high[word] |= bit;
  }
  set.size++;
  return true;
}

/** The nodes that voted for one block, or for nil, in one round. */
export interface Votes extends NodeSet {
  round: number;
  block: Block | null;
}

/** Votes of one kind. A vote counts once a sender, and only for the round and block that it names. */
export type Tally = Votes[];

function find(tally: Tally, round: number, block: Block | null): Votes | null {
  for (let i = tally.length - 1; i >= 0; i--) {
    const votes = tally[i];
    if (votes.round === round && (votes.block === block || votes.block?.id === block?.id)) return votes;
  }
  return null;
}

/** Records a vote, and returns how many nodes have now cast it. */
export function addVote(tally: Tally, round: number, block: Block | null, voter: number): number {
  let votes = find(tally, round, block);
  if (votes === null) {
    votes = { size: 0, low: 0, high: null, round, block };
    tally.push(votes);
  }
  addNode(votes, voter);
  return votes.size;
}

export function countVotes(tally: Tally, round: number, block: Block | null): number {
  return find(tally, round, block)?.size ?? 0;
}

/** How many nodes have voted in a round, for whatever. */
export function countVoters(tally: Tally, round: number): number {
  if (tally.length === 1) return tally[0].round === round ? tally[0].size : 0;
  let voters = 0;
  for (let word = -1, more = true; more; word++) {
    let bits = 0;
    more = false;
    for (const { round: votedIn, low, high } of tally) {
      if (votedIn !== round) continue;
      bits |= word < 0 ? low : high !== null && word < high.length ? high[word] : 0;
      more ||= high !== null && word + 1 < high.length;
    }
    for (; bits !== 0; bits &= bits - 1) voters++;
  }
  return voters;
}

/** The highest value that at least `count` of `values` reach, or -1 if there are fewer. */
export function reachedBy(values: readonly number[], count: number): number {
  // The values are rounds, of which few differ, so stepping down through them beats a sort.
  let value = Number.POSITIVE_INFINITY;
  for (let reached = 0; reached < count && reached < values.length; ) {
    const above = value;
    value = -1;
    reached = 0;
    for (const other of values) if (other < above && other > value) value = other;
    for (const other of values) if (other >= value) reached++;
  }
  return values.length < count ? -1 : value;
}
