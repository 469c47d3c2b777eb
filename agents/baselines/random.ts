import type { ActionSpace } from "../../envs/types.js";
import type { Agent } from "../agent.js";
import { Rng } from "../rng.js";
import { levelCounts } from "../spaces.js";

/** Draws every level uniformly at every step. */
export function randomAgent(space: ActionSpace): Agent {
  let rng = new Rng(0, "random-agent");
  return {
    name: "random",
    reset(seed) {
      rng = new Rng(seed, "random-agent");
    },
    act: () => levelCounts(space).map((size) => rng.below(size)),
  };
}
