// Far behind, the reward is near 0 whatever the action, and catching up pays later than a learner looks ahead.
// Crediting each change in the delay at once tells the actions apart.
import { InputError } from "../src/errors.js";
import type { TrainingEnv } from "./loop.js";

/** As observed, a delay of about 1.8 s. Below it the reward is signal enough. */
const MIN_DELAY = 0.45;

/** Adds `credit` times the fall of the observed delay to each reward. Falls and rises cancel over an episode. */
export function withDelayCredit(env: TrainingEnv, credit: number): TrainingEnv {
  const { envs, observationSpace } = env;
  const { names } = observationSpace;
  const feature = names.indexOf("delayMs");
  if (feature < 0) throw new InputError("delayCredit: the environment observes no delayMs.");
  const delay = (rows: Float32Array, row = 0): number =>
    Math.max(MIN_DELAY, rows[row * names.length + feature]);
  let before: Float32Array;
  return {
    envs,
    observationSpace,
    get endedStalls() {
      return env.endedStalls;
    },
    async reset(options) {
      const start = await env.reset(options);
      before = start.observations;
      return start;
    },
    async step(actions) {
      const step = await env.step(actions);
      const rewards = step.rewards.map((reward, row) => {
        const final = step.finalObservations[row];
        return (
          reward + credit * (delay(before, row) - (final ? delay(final) : delay(step.observations, row)))
        );
      });
      before = step.observations;
      return { unshapedRewards: step.rewards, ...step, rewards };
    },
  };
}
