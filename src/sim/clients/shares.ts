// Shares the lanes of the log among the entry nodes. A lane is the unit, so weights are rounded to whole lanes.
import type { Patch, Workload } from "../../scenario/schema.js";

/** Lanes are added until each entry's share is this close to its weight's, or there are `ENOUGH_LANES`. */
const TOLERANCE = 0.005;
const ENOUGH_LANES = 100;

/** Each node's weight, or null if all that may take in transactions share them. */
export function weightsOf(entry: Workload["entry"], capacity: number): readonly number[] | null {
  if (!entry || entry === "all") return null;
  if (!Array.isArray(entry)) return entry.weights;
  return Array.from({ length: capacity }, (_, node) => Number(entry.includes(node)));
}

/** The node of each lane, by smooth weighted round robin, so that neighbouring transactions go to different nodes. */
export function homesOf(weights: readonly number[], laneCount: number): number[] {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const credits = weights.map(() => 0);
  return Array.from({ length: laneCount }, () => {
    for (const [node, weight] of weights.entries()) credits[node] += weight;
    const home = credits.indexOf(Math.max(...credits));
    credits[home] -= total;
    return home;
  });
}

function isCloseEnough(weights: readonly number[], laneCount: number): boolean {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const shares = weights.map(() => 0);
  for (const home of homesOf(weights, laneCount)) shares[home] += 1 / laneCount;
  return weights.every((weight, node) => Math.abs(shares[node] - weight / total) <= TOLERANCE);
}

/** One lane for each node id, or the least multiple of that which suits the entries of all `patches`. */
export function laneCountOf(patches: readonly (Patch | undefined)[], capacity: number): number {
  const lists = patches
    .map((patch) => weightsOf(patch?.workload?.entry, capacity))
    .filter((list) => list !== null);
  let laneCount = capacity;
  while (laneCount < ENOUGH_LANES && !lists.every((weights) => isCloseEnough(weights, laneCount)))
    laneCount += capacity;
  return laneCount;
}
