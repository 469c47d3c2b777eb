import type { Block } from "../../sim/ledger/block.js";
import type { Epoch } from "../../sim/ledger/epoch.js";
import { claimedStake } from "../../sim/protocol/quorum.js";

/** A block, and the round in which it was voted for or certified. */
export interface Choice {
  readonly round: number;
  readonly block: Block;
}

/** A node's request to move to `round`, and its promise to vote in no earlier one. */
export interface Report {
  readonly from: number;
  readonly round: number;
  /** The last block for which it saw a quorum of prepares. */
  readonly lock: Choice | null;
  /** Its own last prepare. */
  readonly vote: Choice | null;
}

/** Given a quorum of reports, the block that may have been committed and must be proposed again, if any. */
export type RoundChangeRule = (reports: readonly Report[], epoch: Epoch) => Choice | null;

/**
 * PBFT's rule. A committed block was locked by a quorum, which shares an honest node with any quorum
 * of reports, and no later round can certify another block. So it is the highest lock.
 */
export const highestLock: RoundChangeRule = (reports) => {
  let highest: Choice | null = null;
  for (const { lock } of reports) {
    if (lock !== null && (highest === null || lock.round > highest.round)) highest = lock;
  }
  return highest;
};

export function isQuorumFor(epoch: Epoch, round: number, reports: readonly Report[]): boolean {
  if (claimedStake(epoch, reports) < epoch.quorumStake) return false;
  const senders = new Set(reports.map(({ from }) => from));
  return senders.size === reports.length && reports.every((report) => report.round === round);
}

/** Whether `reports` entitle the proposer of `round` to propose `block`. */
export function justifies(
  reports: readonly Report[],
  round: number,
  block: Block,
  epoch: Epoch,
  rule: RoundChangeRule,
): boolean {
  return isQuorumFor(epoch, round, reports) && (rule(reports, epoch)?.block.id ?? block.id) === block.id;
}
