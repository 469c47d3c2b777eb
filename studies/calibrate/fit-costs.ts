// Fits costs to the figures of the fitted rows. No held-out row comes this far.

import { deviation } from "d3-array";
import { InputError } from "../../src/errors.js";
import type { Cost, CostValues } from "./costs.js";
import { DIAGNOSE_TRIALS, diagnose, type FittedCost, RESTORE_TRIALS, restoreOthers } from "./diagnosis.js";
import { Objective } from "./objective.js";
import type { Target } from "./rows.js";
import type { Runner } from "./runner.js";
import { minSearchTrials, search } from "./search.js";
import { Sensitivity } from "./sensitivity.js";

export interface CostFit {
  values: CostValues;
  costs: FittedCost[];
  trials: number;
  converged: boolean;
}

export function checkTrials(trials: number, costs: number): void {
  const least = minSearchTrials(costs) + (RESTORE_TRIALS + DIAGNOSE_TRIALS) * costs;
  if (trials < least)
    throw new InputError(`trials: a fit of ${costs} needs at least ${least}, got ${trials}`);
}

export async function fitCosts(
  runner: Runner,
  targets: Target[],
  costs: Cost[],
  maxTrials: number,
): Promise<CostFit> {
  const objective = new Objective(targets, (values) =>
    Promise.all(targets.map(async ({ row, metric }) => (await runner.outcome(row, values))[metric])),
  );
  const searchTrials = maxTrials - (RESTORE_TRIALS + DIAGNOSE_TRIALS) * costs.length;
  const { best: found, converged, refit } = await search(objective, costs, searchTrials);
  const noise = await Promise.all(targets.map((target) => seedNoise(runner, target, found.values)));
  const sensitivity = new Sensitivity(objective, found, noise);
  const isDetermined = await Promise.all(costs.map((cost) => sensitivity.isDetermined(found, cost)));
  const determined = costs.filter((_, index) => isDetermined[index]);
  const others = costs.filter((_, index) => !isDetermined[index]);
  const best = await restoreOthers(objective, sensitivity, others, found, (from) =>
    refit(from, determined, maxTrials - (1 + DIAGNOSE_TRIALS) * costs.length),
  );
  const fitted = await diagnose(sensitivity, costs, determined, best);
  return { values: best.values, costs: fitted, trials: objective.trials, converged };
}

/** The standard error of the figure's logarithm. */
async function seedNoise(runner: Runner, { row, metric }: Target, values: CostValues): Promise<number> {
  const outcomes = await runner.samples(row, values);
  const logs = outcomes.map((outcome) => Math.log(outcome[metric])).filter(Number.isFinite);
  return (deviation(logs) ?? 0) / Math.sqrt(runner.options.seeds);
}
