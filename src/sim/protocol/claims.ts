// The highest round that each node has claimed. Running totals keep a message's cost from growing with the committee.
import { type Staked, stakeOf } from "../ledger/stake.js";
import type { Claim } from "./quorum.js";

export interface Claims<C extends Claim> {
  /** One for each node, in the order in which they were first heard. */
  readonly list: C[];
  /** By node, its place in `list`, or -1. */
  readonly places: number[];
  /** The stake in each round that has any, the highest round first. */
  readonly totals: { readonly round: number; stake: number }[];
}

export const createClaims = <C extends Claim>(): Claims<C> => ({ list: [], places: [], totals: [] });

/** Keeps a claim if it is its node's highest, and returns whether it is. */
export function addClaim<C extends Claim>(epoch: Staked, claims: Claims<C>, claim: C): boolean {
  const { list, places } = claims;
  const { from, round } = claim;
  while (places.length <= from) places.push(-1);
  const known = places[from] < 0 ? null : list[places[from]];
  if (known !== null && known.round >= round) return false;
  if (known === null) places[from] = list.length;
  else addStake(claims, known.round, -stakeOf(epoch, from));
  list[places[from]] = claim;
  addStake(claims, round, stakeOf(epoch, from));
  return true;
}

function addStake({ totals }: Claims<Claim>, round: number, stake: number): void {
  let at = 0;
  while (at < totals.length && totals[at].round > round) at++;
  if (totals[at]?.round !== round) totals.splice(at, 0, { round, stake: 0 });
  totals[at].stake += stake;
  if (totals[at].stake === 0) totals.splice(at, 1);
}

export const stakeInRound = ({ totals }: Claims<Claim>, round: number): number =>
  totals.find((total) => total.round === round)?.stake ?? 0;

/** The highest round that nodes with `needed` stake have reached, or -1 if all of them hold less. */
export function roundReached({ totals }: Claims<Claim>, needed: number): number {
  let reached = 0;
  for (const { round, stake } of totals) {
    reached += stake;
    if (reached >= needed) return round;
  }
  return -1;
}
