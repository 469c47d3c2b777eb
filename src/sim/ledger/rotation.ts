// The order in which members take turns. With unequal stake it is CometBFT's proposer priority: at each turn
// every member's priority grows by its stake, and the highest leads and pays the total.
import { lowestTerms } from "../../scenario/stake.js";
import type { Epoch } from "./epoch.js";

/** A longer rotation starts again here. */
const MAX_TURNS = 2 ** 20;
const MAX_REMEMBERED = 16;

interface Rotation {
  readonly weights: number[];
  readonly total: number;
  readonly priorities: number[];
  /** The seats of the turns worked out so far. */
  readonly seats: number[];
}

// A rotation is a function of its weights, so remembering it is no state of a run.
const byWeights = new Map<string, Rotation>();
const byEpoch = new WeakMap<Epoch, Rotation>();

function rotationOf(epoch: Epoch, stake: readonly number[]): Rotation {
  let rotation = byEpoch.get(epoch);
  if (rotation !== undefined) return rotation;
  const weights = lowestTerms(epoch.members.map((node) => stake[node]));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const key = weights.join();
  rotation = byWeights.get(key) ?? { weights, total, priorities: weights.map(() => 0), seats: [] };
  if (byWeights.size >= MAX_REMEMBERED) byWeights.clear();
  byWeights.set(key, rotation);
  byEpoch.set(epoch, rotation);
  return rotation;
}

/** The member whose turn it is. Turns count from 0, and a tie goes to the lower id. */
export function leaderAt(epoch: Epoch, turn: number): number {
  const { members, stake } = epoch;
  if (stake === null) return members[turn % members.length];
  const { weights, total, priorities, seats } = rotationOf(epoch, stake);
  // After `total` turns each has led as often as its weight, and the priorities are back at 0.
  const index = turn % Math.min(total, MAX_TURNS);
  while (seats.length <= index) {
    let highest = 0;
    for (let seat = 0; seat < weights.length; seat++) {
      priorities[seat] += weights[seat];
      if (priorities[seat] > priorities[highest]) highest = seat;
    }
    priorities[highest] -= total;
    seats.push(highest);
  }
  return members[seats[index]];
}
