// The rules of PBFT with a window, apart from its plumbing: how a round begins, and which block a node may prepare.
import type { Block } from "../../sim/ledger/block.js";
import type { Epoch } from "../../sim/ledger/epoch.js";
import { proposerOf } from "../../sim/protocol/rounds.js";
import { type Choice, isQuorumFor, type Report } from "./round-change.js";

export interface Proposal extends Choice {
  readonly type: "proposal";
  /** The reports that began the round, if this is its first block. */
  readonly justification: readonly Report[];
}

/** Who may propose a block, on what, and by which right. */
export interface Opening {
  readonly parent: Block;
  readonly leader: number;
  readonly justification: readonly Report[];
}

export const outranks = (a: Choice, b: Choice): boolean =>
  a.round > b.round || (a.round === b.round && a.block.height > b.block.height);

/**
 * How `reports` let a round begin, if they do. A quorum had locked each committed block, and one of them is among
 * the reports, so the highest lock extends it. The leader is as many turns on as rounds have failed since.
 */
export function openingOf(epoch: Epoch, round: number, reports: readonly Report[]): Opening | null {
  if (!isQuorumFor(epoch, round, reports)) return null;
  const highest = reports.map(({ lock }) => lock as Choice).reduce((a, b) => (outranks(b, a) ? b : a));
  const leader = proposerOf(epoch, highest.block, round - highest.round);
  return { parent: highest.block, leader, justification: reports };
}

/** Whether a proposal comes next for a node whose head in that round is `head`, or null if it has none yet. */
export function continues(
  epoch: Epoch,
  head: Block | null,
  { round, block, justification }: Proposal,
): boolean {
  if (head !== null) return block.parentId === head.id && block.proposer === proposerOf(epoch, head, 0);
  const opening = openingOf(epoch, round, justification);
  return block.parentId === opening?.parent.id && block.proposer === opening.leader;
}
