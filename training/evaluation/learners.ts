import { existsSync } from "node:fs";
import { join, parse } from "node:path";
import { loadLearner } from "../../agents/learners.js";
import { capacityOf } from "../../src/scenario/merge.js";
import type { Scenario } from "../../src/scenario/schema.js";
import { type TrainOptions, train } from "../train.js";
import type { Contest } from "./evaluate.js";

export interface TrainingBudget {
  /** By default `usualSteps`, or `playbookSteps`. */
  steps?: number;
  /** Run folders go under it. */
  out: string;
  workers?: number;
}

const isLarge = (scenario: Scenario): boolean => capacityOf(scenario) > 25;

/** A step costs more with every node. This keeps the longest runs of the suite near five minutes on two cores. */
export const usualSteps = (scenario: Scenario): number => (isLarge(scenario) ? 20_000 : 60_000);

/** A step costs three times as much on some of these as on others, so each gets what fits five minutes. */
const TIMED = new Map([
  ["daily", [150_000, 19_200]],
  ["outages", [120_000, 19_200]],
  ["bandwidth", [50_000, 15_360]],
  ["partitions", [130_000, 19_200]],
  ["churn", [90_000, 19_200]],
]);

/**
 * The steps of fine-tuning, and of the trials after it. The latter are whole episodes of the suite, for the audit.
 * `label` is the built-in name or the path: a file that extends a built-in scenario may cost far more.
 */
export function playbookSteps(label: string, scenario: Scenario, total?: number): number[] {
  const [tuning, trials] = TIMED.get(label) ?? (isLarge(scenario) ? [14_000, 7680] : [60_000, 19_200]);
  return [tuning, trials].map((steps) =>
    Math.max(1, Math.round((steps * (total ?? tuning + trials)) / (tuning + trials))),
  );
}

/** As at the end of pretraining: small steps over many deployments, lest the policy fit the few that it last saw. */
const FOR_VARIANTS = {
  envs: 128,
  hyperparameters: {
    rolloutSteps: 2048,
    learningRate: 0.0004,
    criticSpeed: 3,
    headStart: 0.07,
    gamma: 0.8,
    lambda: 0.6,
    entropy: 0.03,
  },
};

/** The steps that a large scenario can afford are too few for trials, so they all go to the audit. */
const AUDIT_ONLY = { hyperparameters: { auditShare: 1 } };

function optionsOf(learner: string, scenario?: Scenario): Partial<TrainOptions> & { agent: string } {
  if (learner === "playbook") return { agent: learner, ...(scenario && isLarge(scenario) && AUDIT_ONLY) };
  if (learner !== "fine-tuned") return { agent: learner };
  return { agent: "ppo", from: "pretrained", ...(scenario?.variants && FOR_VARIANTS) };
}

export async function checkLearners(names: string[]): Promise<void> {
  for (const name of names) await loadLearner(optionsOf(name).agent);
}

/** Trains a learner on the contest's scenario, or finishes an earlier such run, and returns its folder. */
export async function trainedRun(
  { arena, stage, env, label }: Contest,
  agent: string,
  seed: number,
  { steps, out, workers }: TrainingBudget,
): Promise<string> {
  // The digest keeps a run from standing in for one on an edited scenario.
  const scenario = `${parse(label).name.replace(/[^\w-]/g, "_")}-${stage.key.slice(0, 6)}`;
  const run = async (learner: string, steps: number, name: string, from?: string): Promise<string> => {
    const folder = join(out, "training", scenario, `${name}-seed${seed}`);
    const resume = existsSync(join(folder, "run.json"));
    const task = `training ${learner} on ${label}, seed ${seed}`;
    await train({
      out: folder,
      ...optionsOf(learner, env.scenario),
      // A resumed run knows its origin, by whichever path `out` was given then.
      ...(from !== undefined && !resume && { from }),
      env: env.id,
      scenario: env.scenario,
      steps,
      seed,
      workers,
      resume,
      onProgress: (row) => arena.progress(task, Math.min(steps, row.steps), steps),
    });
    return folder;
  };
  const [tuning, trials] = playbookSteps(label, env.scenario, steps);
  if (agent !== "playbook") {
    // By default `fine-tuned` is the playbook's first stage, so the two rows show what the second adds.
    const total = steps ?? (agent === "fine-tuned" ? tuning : usualSteps(env.scenario));
    return run(agent, total, `${agent}-${total}`);
  }
  const from = await run("fine-tuned", tuning, `fine-tuned-${tuning}`);
  return run(agent, trials, `${agent}-${tuning}-${trials}`, from);
}
