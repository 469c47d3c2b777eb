// Variations on a searched plan, whose gain comes too late for the search itself to see.
import type { Dimension } from "../../envs/types.js";
import { dimensionOf, type Levels, raised } from "../levels.js";

/** Steps between the points at which a detour may leave the plan. */
const [WIDEN_EVERY, ESCAPE_EVERY] = [4, 2];
/** A lower reward calls for an escape. */
const MIN_REWARD = 0.3;

export interface Plan {
  actions: Levels[];
  rewards: number[];
}

/**
 * A larger committee pays only once the new members have had their turns. `fallback` with a committee that fits one
 * side may escape a partition, but only after steps that earn nothing.
 */
export function detours({ actions, rewards }: Plan, fallback: Levels, dimensions: Dimension[]): Levels[][] {
  const committee = dimensionOf(dimensions, "committeeShare");
  const found = new Map<string, Levels[]>();
  const leave = (first: number, change: (levels: Levels) => Levels): void => {
    const other = actions.map((levels, step) => (step < first ? levels : change(levels)));
    found.set(String(other), other);
  };
  for (let step = 0; step < actions.length; step += WIDEN_EVERY)
    leave(step, (levels) => raised(levels, dimensions, "committeeShare"));
  for (let step = 0; step < actions.length; step += ESCAPE_EVERY) {
    if (committee < 0 || rewards[step] >= MIN_REWARD) continue;
    for (const level of dimensions[committee].levels.keys())
      leave(step, () => fallback.with(committee, level));
  }
  found.delete(String(actions));
  return [...found.values()];
}
