// What the fitted rows say about each cost.

import { areAlike, confounders } from "./collinearity.js";
import { type Cost, valueIn } from "./costs.js";
import type { Objective, Trial } from "./objective.js";
import { ONSET_TRIALS, type Sensitivity } from "./sensitivity.js";

/**
 * - `fitted`: the data determines it.
 * - `confounded`: other costs have nearly the same effect.
 * - `loose`: the scenario's value fits worse, but half or twice the fitted one does as well.
 * - `uninformed`: the scenario's value fits as well as any, so it stays.
 */
export type Verdict = "fitted" | "confounded" | "loose" | "uninformed";

export interface FittedCost extends Cost {
  after: number;
  verdict: Verdict;
  confoundedWith: string[];
  atBound: "low" | "high" | null;
}

/** The most trials that each step takes for one cost, without the refit. */
export const RESTORE_TRIALS = 3;
export const DIAGNOSE_TRIALS = ONSET_TRIALS;

/** Gives the costs that the data does not determine their values from the scenario again, unless that fits worse. */
export async function restoreOthers(
  objective: Objective,
  sensitivity: Sensitivity,
  others: Cost[],
  found: Trial,
  refit: (from: Trial) => Promise<Trial>,
): Promise<Trial> {
  let best = found;
  for (const cost of others) {
    const { [cost.key]: _, ...values } = best.values;
    let restored = await objective.at(values);
    // The search may have let it drift, and made up for that with the others.
    if (sensitivity.isWorse(restored, found)) restored = await refit(restored);
    if (!sensitivity.isWorse(restored, found)) best = restored;
  }
  return best;
}

export async function diagnose(
  sensitivity: Sensitivity,
  costs: Cost[],
  determined: Cost[],
  best: Trial,
): Promise<FittedCost[]> {
  const felt = await Promise.all(
    determined.map(async (cost) => ({ cost, column: await sensitivity.column(best, cost) })),
  );
  const pairs = confounders(felt.map(({ column }) => column)).flatMap((others, own) =>
    others.map((other) => [felt[own].cost, felt[other].cost]),
  );
  // A cost that is too small to be felt might have been the larger one, in another's place.
  for (const cost of costs.filter((one) => !determined.includes(one) && felt.length > 0)) {
    const onset = await sensitivity.onset(best, cost);
    for (const other of felt) if (onset && areAlike(onset, other.column)) pairs.push([cost, other.cost]);
  }

  return costs.map((cost) => {
    const after = valueIn(best.values, cost);
    const kept = !(cost.key in best.values);
    const confoundedWith = costs
      .filter((other) => other !== cost && pairs.some((pair) => pair.includes(cost) && pair.includes(other)))
      .map(({ key }) => key);
    const alone = determined.includes(cost) ? "fitted" : kept ? "uninformed" : "loose";
    const atBound = kept ? null : after <= cost.low ? "low" : after >= cost.high ? "high" : null;
    return {
      ...cost,
      after,
      verdict: confoundedWith.length > 0 ? "confounded" : alone,
      confoundedWith,
      atBound,
    };
  });
}
