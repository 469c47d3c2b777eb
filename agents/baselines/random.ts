import type { ActionSpace } from "../../envs/types.js";
import { below, createRandom } from "../../src/sim/kernel/random.js";
import type { Agent } from "../agent.js";
import { sizesOf } from "../levels.js";

/** Draws every level uniformly at every step. */
export function randomAgent(space: ActionSpace): Agent {
  let random = createRandom(0, "random-agent");
  return {
    name: "random",
    reset(seed) {
      random = createRandom(seed, "random-agent");
    },
    act: () => sizesOf(space).map((size) => below(random, size)),
  };
}
