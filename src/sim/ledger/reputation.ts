// Leaders by reputation, as in DiemBFT v4 and Carousel: a member that the chain has not heard from lately does
// not lead. Only its own turns change hands, so every run of live leaders in the rotation stays.
import type { Block } from "./block.js";
import { silenceMs } from "./committee.js";
import type { Epoch } from "./epoch.js";
import { drawByStake, stakeOf } from "./stake.js";

/**
 * The members that `block` records as heard not long before the last quorum was. They hold a quorum themselves,
 * and so include a live one, however long the chain was idle or stalled.
 */
function activeMembers(epoch: Epoch, { roster: { heardMs } }: Block): number[] {
  const latest = epoch.members.toSorted((a, b) => heardMs[b] - heardMs[a]);
  let last = -1;
  for (let held = 0; held < epoch.quorumStake; ) held += stakeOf(epoch, latest[++last]);
  const sinceMs = heardMs[latest[last]] - silenceMs(epoch);
  return epoch.members.filter((node) => heardMs[node] >= sinceMs);
}

/** Who proposes a child of `parent` in the turn of `scheduled`: that member, or a stand-in drawn by stake. */
export function reputableLeader(epoch: Epoch, parent: Block, round: number, scheduled: number): number {
  if (epoch.config.selection !== "reputation") return scheduled;
  if (parent.roster.heardMs[scheduled] >= parent.builtMs - silenceMs(epoch)) return scheduled;
  const active = activeMembers(epoch, parent);
  return active.includes(scheduled) ? scheduled : drawByStake(epoch, active, parent.hash, round);
}
