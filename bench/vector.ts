import { makeEnv } from "../envs/env.js";
import { makeVectorEnv, type VectorEnv } from "../envs/vector.js";
import { type Row, whole } from "./compare.js";
import { type Race, type Rollout, race, randomScript, rollOut, type Script } from "./rollout.js";

const ENV = "Trilemma-v0";
const TARGET = 1.7;
const ROUNDS = 5;
/** The first round must warm up two workers, and each needs about 4,000 steps. */
const ROUND_STEPS = 7680;

const open = (envs: number, workers: number): Promise<VectorEnv> => makeVectorEnv(ENV, { envs, workers });

const speeds = ({ stepsPerSecond: [one, two] }: Race): string =>
  `${whole(two)} against ${whole(one)} steps/s`;

/** Two workers against one, on the same episodes. */
export async function workerRows(): Promise<Row[]> {
  return [await apart(8), await inOneBatch(256), await inOneBatch(32), await inOneBatch(8)];
}

/** A vector env for each worker, so that neither waits for the other. */
async function apart(envs: number): Promise<Row> {
  const half = envs / 2;
  const [one, ...pair] = await Promise.all([open(envs, 1), open(half, 1), open(half, 1)]);
  const script = randomScript(one.actionSpace, envs, ROUND_STEPS / envs);
  const halves = pair.map((_, side) => script.map((batch) => batch.slice(side * half, (side + 1) * half)));
  const both = async (seed: number): Promise<Rollout> => {
    const [a, b] = await Promise.all(
      pair.map((env, side) => episodes(env, halves[side], seed + side * half)),
    );
    return { seconds: Math.max(a.seconds, b.seconds), rewardSum: a.rewardSum + b.rewardSum };
  };
  const result = await race((seed) => episodes(one, script, seed), both, script, ROUNDS);
  await Promise.all([one, ...pair].map((env) => env.close()));
  const name = `two workers / one, ${envs} sub-envs in two batches`;
  return { name, value: result.ratio, least: TARGET, detail: speeds(result) };
}

/** Seeds every episode itself, since an autoreset's seed depends on the size of the batch. */
async function episodes(env: VectorEnv, script: Script, seed: number): Promise<Rollout> {
  const { episodeSteps } = makeEnv(ENV);
  let rewardSum = 0;
  const startMs = performance.now();
  for (let at = 0; at < script.length; at += episodeSteps)
    rewardSum += (await rollOut(env, script.slice(at, at + episodeSteps), seed + at)).rewardSum;
  return { seconds: (performance.now() - startMs) / 1000, rewardSum };
}

async function inOneBatch(envs: number): Promise<Row> {
  const [one, two] = await Promise.all([open(envs, 1), open(envs, 2)]);
  const script = randomScript(one.actionSpace, envs, ROUND_STEPS / envs);
  const result = await race(
    (seed) => rollOut(one, script, seed),
    (seed) => rollOut(two, script, seed),
    script,
    ROUNDS,
  );
  await Promise.all([one.close(), two.close()]);
  const detail = `${speeds(result)}; waiting allows ${waitingLimit(script).toFixed(2)}`;
  return { name: `two workers / one, ${envs} sub-envs`, value: result.ratio, least: TARGET, detail };
}

/** What two threads would gain if each batch took as long as its slower half, and nothing else cost any time. */
function waitingLimit(script: Script): number {
  const envs = script[0].map(() => makeEnv(ENV));
  let [serialMs, slowerMs] = [0, 0];
  // The first pass compiles.
  for (const counted of [false, true]) {
    for (const [seed, env] of envs.entries()) env.reset({ seed });
    for (const actions of counted ? script : script.slice(0, script.length / 2)) {
      const halfMs = [0, 0];
      for (const [index, env] of envs.entries()) {
        const startMs = performance.now();
        if (env.step(actions[index]).truncated) env.reset();
        halfMs[index % 2] += performance.now() - startMs;
      }
      if (!counted) continue;
      serialMs += halfMs[0] + halfMs[1];
      slowerMs += Math.max(...halfMs);
    }
  }
  return serialMs / slowerMs;
}
