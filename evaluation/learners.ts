import { existsSync } from "node:fs";
import { join, parse } from "node:path";
import { loadLearner } from "../agents/learners/index.js";
import { train } from "../training/train.js";
import type { Contest } from "./evaluate.js";
import { focused } from "./focus.js";
import { agentOf, phasesOf } from "./recipes.js";

export interface TrainingBudget {
  /** By default those of the learner's recipe. */
  steps?: number;
  /** Run folders go under it. */
  out: string;
  workers?: number;
}

export async function checkLearners(names: string[]): Promise<void> {
  for (const name of names) await loadLearner(agentOf(name));
}

/** Trains a learner on the contest's scenario, or finishes an earlier such run, and returns its folder. */
export async function trainedRun(
  contest: Contest,
  name: string,
  seed: number,
  { steps: total, out, workers }: TrainingBudget,
): Promise<string> {
  const { arena, stage, env, label } = contest;
  // The digest keeps a run from standing in for one on an edited scenario.
  const home = join(out, "training", `${parse(label).name.replace(/[^\w-]/g, "_")}-${stage.key.slice(0, 6)}`);
  const lengths: number[] = [];
  let latest = "";
  for (const { learner, steps, options, focus } of phasesOf(name, label, env.scenario, total)) {
    lengths.push(steps);
    const folder = join(home, [learner, ...lengths, `seed${seed}`].join("-"));
    const resume = existsSync(join(folder, "run.json"));
    const task = `training ${learner} on ${label}, seed ${seed}`;
    await train({
      out: folder,
      ...options,
      // A resumed run knows its scenario, and its origin by whichever path `out` was given then.
      ...(!resume && { scenario: focus ? await focused(contest) : env.scenario }),
      ...(!resume && latest !== "" && { from: latest }),
      env: env.id,
      steps,
      seed,
      workers,
      resume,
      onProgress: (row) => arena.progress(task, Math.min(steps, row.steps), steps),
    });
    latest = folder;
  }
  return latest;
}
