// How the benchmark and the Pareto sweep train a learner. One recipe serves every scenario.
import { existsSync, readFileSync } from "node:fs";
import { join, parse } from "node:path";
import { loadLearner } from "../agents/learners/index.js";
import { train } from "../training/train.js";
import type { Evaluator } from "./evaluate.js";

/** Steps for each kind of training run. */
export type Budget = Record<"fromScratch" | "fineTuning" | "playbook", number>;

/** The budget of a built-in scenario, by its exact name. Any other gets the default one. */
export function budgetOf(scenario = ""): Budget {
  const file = JSON.parse(readFileSync(new URL("../../evaluation/budgets.json", import.meta.url), "utf8"));
  return { ...file.default, ...(Object.hasOwn(file.suite, scenario) && file.suite[scenario]) };
}

/** A learner's runs, each of which starts from the one before. `totalSteps` are split as the budget is. */
export function recipeOf(learner: string, budget: Budget, totalSteps?: number) {
  const fineTuning = { name: "fine-tuned", agent: "ppo", from: "pretrained", steps: budget.fineTuning };
  const own = { name: learner, agent: learner, from: undefined, steps: budget.fromScratch };
  const runs =
    learner === "playbook"
      ? [fineTuning, { ...own, steps: budget.playbook }]
      : [learner === fineTuning.name ? fineTuning : own];
  const scale = totalSteps === undefined ? 1 : totalSteps / runs.reduce((sum, { steps }) => sum + steps, 0);
  return runs.map((run) => ({ ...run, steps: Math.max(1, Math.round(scale * run.steps)) }));
}

export async function checkLearners(names: string[]): Promise<void> {
  for (const { agent } of names.flatMap((name) => recipeOf(name, budgetOf()))) await loadLearner(agent);
}

/** Trains a learner under `out`, or finishes an earlier such run, and returns its folder. */
export async function trainedRun(
  { runner, envConfig, env, label }: Evaluator,
  learner: string,
  seed: number,
  options: { out: string; steps?: number; workers?: number },
  budget = budgetOf(),
): Promise<string> {
  // The digest keeps a run from standing in for one on an edited scenario.
  const scenarioFolder = `${parse(label).name.replace(/[^\w-]/g, "_")}-${envConfig.key.slice(0, 6)}`;
  // Folders without the suffix may hold runs that were fine-tuned on the hard variants alone.
  const home = join(options.out, "training", `${scenarioFolder}${env.scenario.variants ? "-all" : ""}`);
  const lengths: number[] = [];
  let latest = "";
  for (const { name, agent, from, steps } of recipeOf(learner, budget, options.steps)) {
    lengths.push(steps);
    const out = join(home, [name, ...lengths, `seed${seed}`].join("-"));
    const resume = existsSync(join(out, "run.json"));
    const task = `training ${name} on ${label}, seed ${seed}`;
    await train({
      out,
      agent,
      // A resumed run knows its scenario, and its origin by whichever path `out` was given then.
      ...(!resume && { scenario: env.scenario, from: latest || from }),
      env: env.id,
      steps,
      seed,
      workers: options.workers,
      resume,
      onProgress: (row) => runner.progress(task, Math.min(steps, row.steps), steps),
    });
    latest = out;
  }
  return latest;
}
