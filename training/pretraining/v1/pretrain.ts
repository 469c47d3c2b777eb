// Approximate policy iteration: play trials around the present policy, fit a new one to all trials so far, and again.

import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { selectBackend } from "../../../agents/backend.js";
import { inForceOf } from "../../../agents/masked/in-force.js";
import { heldLevels, levelScores } from "../../../agents/masked/model.js";
import type { Policy } from "../../../agents/policy.js";
import { levelCounts, signatureOf } from "../../../agents/spaces.js";
import { readStored, writeStored } from "../../../agents/stored.js";
import type { ConsensusEnv } from "../../../envs/env.js";
import { episodeSeed } from "../../seeds.js";
import { type FitSettings, fitPolicy } from "./fit.js";
import { playTrials, type Scores, type Trial, type TrialSettings, trialSchema } from "./trials.js";

export interface Round {
  episodes: number;
  /** The slice of the environments that it plays, if not all. */
  envs?: [start: number, end: number];
}

export interface Recipe extends TrialSettings {
  rounds: Round[];
  /** Of the policies that the rounds play around. It is apart from `fit`, so a change to that needs no new trials. */
  explorer: FitSettings;
  fit: FitSettings;
}

const roundSchema = z.object({ steps: z.int().min(0), trials: z.array(trialSchema) });

/** The environments take turns. Keeps each round's trials in `folder`, and does not play again those that it finds there. */
export async function pretrain(
  envs: ConsensusEnv[],
  recipe: Recipe,
  folder: string,
  onRound?: (done: { round: number; trials: number; steps: number }) => void,
): Promise<Policy> {
  await selectBackend("wasm");
  mkdirSync(folder, { recursive: true });
  const [env] = envs;
  const trials: Trial[] = [];
  let steps = 0;
  for (const [round, { episodes, envs: slice = [] }] of recipe.rounds.entries()) {
    const path = join(folder, `round-${round + 1}.json`);
    if (!existsSync(path)) {
      const scores = scoresAfter(trials, env, recipe.explorer);
      const own = envs.slice(...slice);
      const played = Array.from({ length: episodes }, (_, episode) =>
        playTrials(own[episode % own.length], scores, episodeSeed("training", round + 1, episode), recipe),
      );
      const total = played.reduce((sum, episode) => sum + episode.steps, 0);
      writeStored(
        path,
        roundSchema.encode({ steps: total, trials: played.flatMap((episode) => episode.trials) }),
      );
    }
    const stored = readStored(path, roundSchema);
    trials.push(...stored.trials);
    steps += stored.steps;
    onRound?.({ round: round + 1, trials: trials.length, steps });
  }
  return { agent: "policy-iteration", ...signatureOf(env), model: fitPolicy(trials, env, recipe.fit, 1) };
}

/** The first round's policy keeps the settings that it finds. */
function scoresAfter(trials: Trial[], env: ConsensusEnv, fit: FitSettings): Scores {
  const inForce = inForceOf(env);
  if (trials.length === 0) return (history) => heldLevels(inForce, [history]);
  const model = fitPolicy(trials, env, { ...fit, updates: Math.min(fit.updates, trials.length + 200) }, 1);
  return (history) => levelScores(model, levelCounts(env.actionSpace), history);
}
