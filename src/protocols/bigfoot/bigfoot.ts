// BigFooT (Saltini): PBFT with a fast path. Prepares from all n nodes commit a block in two message
// delays; if they have not come within `fastPathMs`, nodes go on to PBFT's commit phase.

import { reachedBy } from "../../sim/protocol/quorum.js";
import { allToAll } from "../pbft/model.js";
import { pbftVariant } from "../pbft/pbft.js";
import { type Choice, highestLock, type RoundChangeRule } from "../pbft/round-change.js";

/**
 * A block committed on the fast path may have left no lock. But every honest node prepared it, so at
 * least f + 1 of any quorum report it as their last vote. It ranks at the (f + 1)th highest of their
 * rounds, which an honest node vouches for, and wins unless a certificate is at least as recent.
 */
export const lockOrFastVote: RoundChangeRule = (reports, epoch) => {
  let best: Choice | null = highestLock(reports, epoch);
  const votes = reports.flatMap(({ from, vote }) => (vote ? { from, ...vote } : []));
  for (const block of new Map(votes.map(({ block }) => [block.id, block])).values()) {
    const backers = votes.filter((vote) => vote.block.id === block.id);
    const round = reachedBy(epoch, backers, epoch.faultyStake + 1);
    if (round > (best?.round ?? -1)) best = { round, block };
  }
  return best;
};

export const bigfoot = pbftVariant({
  name: "bigfoot",
  description:
    "Two message delays and half of PBFT's votes while every node answers; slower once one does not",
  rule: lockOrFastVote,
  reportsVotes: true,
  fastPath: true,
  settings: {
    fastPathMs: {
      type: "number",
      default: 400,
      fuzz: [0, 12],
      description: "How long to wait for every node's prepare",
    },
  },
  model: allToAll({ proposerVotes: false, fastPathMs: (config) => config.fastPathMs }),
});
