import { type ConsensusEnv, makeEnv } from "../envs/env.js";
import { loadScenario } from "../envs/scenarios/index.js";
import { below, createRandom, type Random } from "../src/sim/kernel/random.js";
import { bareBlocks } from "./bare-loop.js";
import { clockSeconds, median, type Row, rates, whole } from "./compare.js";

const EPISODES = 12;

const randomAction = (env: ConsensusEnv, random: Random): number[] =>
  env.actionSpace.dimensions.map(({ levels }) => below(random, levels.length));

/** Plays the same episodes each time, and returns the number of steps. */
function play(env: ConsensusEnv, onReset = (): void => {}): number {
  const random = createRandom(1);
  for (let seed = 0; seed < EPISODES; seed++) {
    env.reset({ seed });
    onReset();
    for (let step = 0; step < env.episodeSteps; step++) env.step(randomAction(env, random));
  }
  return EPISODES * env.episodeSteps;
}

/** The time outside the event loop over the time inside it, within the same episodes. */
function overhead(env: ConsensusEnv): number {
  let insideSeconds = 0;
  const start = clockSeconds();
  play(env, () => {
    const { simulation } = env;
    const run = simulation.runInSlices.bind(simulation);
    simulation.runInSlices = function* (...args) {
      const from = clockSeconds();
      yield* run(...args);
      insideSeconds += clockSeconds() - from;
    };
  });
  return (clockSeconds() - start) / insideSeconds - 1;
}

/** Environments part-way through episodes of random actions. */
function played(steps: number): ConsensusEnv[] {
  const scenario = { ...loadScenario("consortium"), durationSeconds: 10 * (steps + 1) };
  return [0, 1, 2, 3, 4, 5, 6, 7].map((seed) => {
    const env = makeEnv("Trilemma-v0", { scenario });
    const random = createRandom(seed);
    env.reset({ seed });
    for (let step = 0; step < steps; step++) env.step(randomAction(env, random));
    return env;
  });
}

export function environmentRows(): Row[] {
  const env = makeEnv();
  const cloning = (envs: ConsensusEnv[]) => (): number => {
    for (let i = 0; i < 200; i++) for (const original of envs) original.clone();
    return 200 * envs.length;
  };
  const rate = rates({
    bare: () => bareBlocks(16),
    steps: () => play(env),
    early: cloning(played(60)),
    late: cloning(played(1200)),
  });
  const cloneRow = (name: string, clones: number): Row => ({
    name: `clone / step, after ${name}`,
    value: rate.steps / clones,
    most: 0.25,
    detail: `${whole(1e6 / clones)} against ${whole(1e6 / rate.steps)} µs`,
  });
  return [
    {
      name: "step, in bare-loop blocks at 16 nodes",
      value: rate.bare / rate.steps,
      most: 30,
      detail: `${whole(rate.steps)} steps/s`,
    },
    {
      name: "time that the environment adds",
      value: median([0, 1, 2].map(() => overhead(env))),
      most: 0.1,
      detail: "resets included",
    },
    cloneRow("60 steps", rate.early),
    cloneRow("1,200 steps", rate.late),
  ];
}
