// Who proposes. It follows from the epoch and a block alone, so nodes that build on one block agree.
import type { Block } from "./block.js";
import type { Epoch } from "./epoch.js";
import { reputableLeader } from "./reputation.js";
import { leaderAt } from "./rotation.js";
import { drawByStake, stakeOf } from "./stake.js";

/** How far a search through rounds goes. A protocol may have an order of its own. */
const MAX_ROUNDS = 64;

export function leaderByHash(epoch: Epoch, hash: number, round: number): number {
  const { members, stake } = epoch;
  return stake === null ? members[(hash + round) % members.length] : drawByStake(epoch, members, hash, round);
}

/** Whether the last proposer does not tell where the rotation stands, so that blocks record it. */
const countsTurns = ({ stake, config }: Epoch): boolean =>
  stake !== null || config.selection === "reputation";

const keepsLead = ({ config, seats }: Epoch, parent: Block): boolean =>
  config.proposer === "sticky" && parent.height > 0 && seats[parent.proposer] >= 0;

const turnAfter = (epoch: Epoch, parent: Block, round: number): number =>
  parent.roster.turn + round + (keepsLead(epoch, parent) ? 0 : 1);

function leaderOfRound(epoch: Epoch, parent: Block, round: number): number {
  if (epoch.config.selection === "hash") return leaderByHash(epoch, parent.hash, round);
  return reputableLeader(epoch, parent, round, leaderAt(epoch, turnAfter(epoch, parent, round)));
}

/** The proposer of a child of `parent`. Successive rounds go through the members, so a dead one is passed. */
export function proposerOf(epoch: Epoch, parent: Block, round: number): number {
  const { members, config } = epoch;
  const size = members.length;
  const stays = keepsLead(epoch, parent);
  if (stays && (round === 0 || size === 1)) return parent.proposer;
  if (countsTurns(epoch)) {
    // A sticky leader that has failed gives way, though the next turns be its own. One that holds more than
    // may be faulty keeps its turns: no other member need be honest.
    const ousted = stays && stakeOf(epoch, parent.proposer) <= epoch.faultyStake;
    let leader = leaderOfRound(epoch, parent, round);
    for (let passed = 1; ousted && leader === parent.proposer && passed < MAX_ROUNDS; passed++)
      leader = leaderOfRound(epoch, parent, round + passed);
    return leader;
  }

  const last = parent.height === 0 ? -1 : epoch.seats[parent.proposer];
  if (config.selection === "hash") {
    return members[(stays ? last + 1 + ((parent.hash + round) % (size - 1)) : parent.hash + round) % size];
  }
  if (stays) return members[(last + round) % size];
  // Where the last proposer has left the committee, the turn passes to the next id that is in it.
  const next = last >= 0 ? last + 1 : members.findIndex((node) => node > parent.proposer);
  return members[(Math.max(0, next) + round) % size];
}

/** The turn that a child of `parent` by `proposer` records. Failed rounds use up the turns of their leaders. */
export function turnOf(epoch: Epoch, parent: Block, proposer: number): number {
  if (!countsTurns(epoch)) return parent.roster.turn;
  let round = 0;
  while (round < MAX_ROUNDS && proposerOf(epoch, parent, round) !== proposer) round++;
  return turnAfter(epoch, parent, round % MAX_ROUNDS);
}
