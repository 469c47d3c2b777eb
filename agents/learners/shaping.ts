// Far behind, the reward is near 0 whatever the action, and catching up pays later than PPO looks ahead.
// Crediting each change in the delay at once tells the actions apart.
import type { BoxSpace } from "../../envs/types.js";
import { InputError } from "../../src/errors.js";
import type { Transitions } from "./learner.js";

/** As observed, a delay of about 1.8 s. Below it the reward is signal enough. */
const EDGE = 0.45;

/** Adds `credit` times the fall of the observed delay to each reward. Falls and rises cancel over an episode. */
export function delayShaper({ names }: BoxSpace, credit: number): (step: Transitions) => Transitions {
  if (credit === 0) return (step) => step;
  const feature = names.indexOf("delayMs");
  if (feature < 0) throw new InputError("delayCredit: the environment observes no delayMs.");
  const excess = (observations: Float32Array, env: number): number =>
    Math.max(0, observations[env * names.length + feature] - EDGE);
  return (step) => ({
    ...step,
    rewards: Float64Array.from(
      step.rewards,
      (reward, env) =>
        reward + credit * (excess(step.observations, env) - excess(step.nextObservations, env)),
    ),
  });
}
