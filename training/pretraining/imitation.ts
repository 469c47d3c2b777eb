// The first stage of pretraining: a network learns to act as `analytic` does. Left to itself, PPO seldom finds
// the protocols that pay only under overload, since it would have to hold one for several steps by chance.

import { selectBackend } from "../../agents/backend.js";
import { pickRows } from "../../agents/floats.js";
import { Heads } from "../../agents/heads.js";
import type { Levels } from "../../agents/levels.js";
import { crossEntropy } from "../../agents/losses.js";
import { Network } from "../../agents/network.js";
import { createMoments, normalise, updateMoments } from "../../agents/normaliser.js";
import type { Policy } from "../../agents/policy.js";
import { Rng } from "../../agents/rng.js";
import { levelCounts, type Signature, signatureOf } from "../../agents/spaces.js";
import type { EnvId, ScenarioSource } from "../../envs/types.js";
import { makeVectorEnv } from "../../envs/vector.js";
import { episodeSeed } from "../seeds.js";

/** The chance in each step that a dimension starts to stray from the expert's action, and that it stops. */
const [NOISE_START, NOISE_STOP] = [0.08, 0.4];
/** The share of each label that is spread over all levels, which leaves PPO something to explore. */
const LABEL_SMOOTHING = 0.1;
const MINIBATCH = 256;
const LEARNING_RATE = 0.002;
const MAX_ENVS = 64;

/** Observations, a row each, and the expert's action for each. */
export interface Demonstrations {
  signature: Signature;
  observations: Float32Array;
  expertActions: Levels[];
}

/** Follows the expert with noise, so that the demonstrations also show how to get out of a bad configuration. */
export async function collectDemonstrations(
  id: EnvId,
  scenario: ScenarioSource,
  { steps, seed, workers }: { steps: number; seed: number; workers?: number },
): Promise<Demonstrations> {
  const envs = Math.min(MAX_ENVS, Math.ceil(steps / 40));
  const factory = {
    module: new URL("./expert.js", import.meta.url),
    name: "expertEnv",
    args: [id, scenario],
    cloned: true,
  };
  const vector = await makeVectorEnv<Levels>(factory, { envs, workers, infos: true });
  try {
    const rng = new Rng(seed, "noise");
    const counts = levelCounts(vector.actionSpace);
    const noise = new Int32Array(envs * counts.length).fill(-1);
    const observations: number[] = [];
    const expertActions: Levels[] = [];
    for (
      let seen = await vector.reset({ seed: episodeSeed("training", seed) });
      expertActions.length < steps;
    ) {
      observations.push(...seen.observations);
      expertActions.push(...seen.infos);
      noise.forEach((level, at) => {
        if (rng.uniform() < (level < 0 ? NOISE_START : NOISE_STOP))
          noise[at] = level < 0 ? rng.below(counts[at % counts.length]) : -1;
      });
      seen = await vector.step(
        Int32Array.from(seen.infos.flat(), (level, at) => (noise[at] < 0 ? level : noise[at])),
      );
    }
    return { signature: signatureOf(vector), observations: Float32Array.from(observations), expertActions };
  } finally {
    await vector.close();
  }
}

/** Fits PPO's actor to the demonstrations by cross-entropy. */
export async function cloneBehaviour(
  { signature, observations, expertActions }: Demonstrations,
  { hidden, updates, seed }: { hidden: number[]; updates: number; seed: number },
): Promise<Policy> {
  await selectBackend("wasm");
  const rng = new Rng(seed, "imitation");
  const features = signature.features.length;
  const heads = new Heads(levelCounts(signature));
  const moments = createMoments(features);
  updateMoments(moments, observations);
  const inputs = normalise(moments, observations);
  const floor = heads.counts.flatMap((count) => Array<number>(count).fill(LABEL_SMOOTHING / count));
  const labels = heads
    .oneHot(expertActions.flat())
    .map((mark, at) => (1 - LABEL_SMOOTHING) * mark + floor[at % heads.width]);

  const actor = new Network([features, ...hidden, heads.width], 0.01, rng);
  for (let update = 0; update < updates; update++) {
    const rows = Int32Array.from({ length: MINIBATCH }, () => rng.below(expertActions.length));
    const loss = (logits: Float32Array) => crossEntropy(logits, pickRows(labels, heads.width, rows), heads);
    actor.minimise(pickRows(inputs, features, rows), loss, LEARNING_RATE * (1 - update / updates), 1);
  }
  return { ...signature, agent: "ppo", model: actor.model(moments) };
}
