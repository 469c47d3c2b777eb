// What the fitted rows say about each cost, from how the figures move when it is halved and doubled.

import { sum } from "d3-array";
import { inverse, Matrix } from "ml-matrix";
import { type Cost, valueIn, withinRange } from "./costs.js";
import { weightOf } from "./loss.js";
import { type Objective, shifts, type Trial } from "./objective.js";

/** A factor of two moves a figure far more than a seed does, if the cost matters at all. */
const FACTOR = 2;
/** No measurement is taken to be better than this. */
const MIN_NOISE = 0.01;
/** Brun, Reichert and Künsch's collinearity index of two costs is 5 at this cosine. */
const ALIKE_COSINE = 0.96;
/** A cost is confounded too if the others together imitate all but this share of its effect. */
const MIN_OWN_SHARE = 0.2;

/**
 * - `fitted`: the data determines it.
 * - `confounded`: other costs have nearly the same effect.
 * - `loose`: the scenario's value fits worse, but half or twice the fitted one does as well.
 * - `uninformed`: the data says nothing about it, so it keeps the scenario's value.
 */
export type Verdict = "fitted" | "confounded" | "loose" | "uninformed";

export interface FittedCost extends Cost {
  after: number;
  verdict: Verdict;
  confoundedWith: string[];
  atBound: "low" | "high" | null;
}

export const diagnosisTrials = (costs: number): number => 5 * costs;

const dot = (a: number[], b: number[]): number => sum(a, (value, index) => value * b[index]);
const cosine = (a: number[], b: number[]): number => dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));

/** The costs that imitate each one's column of the Jacobian, alone or together. */
export function confounders(columns: number[][]): number[][] {
  if (columns.length === 0) return [];
  const cosines = new Matrix(columns.map((a) => columns.map((b) => cosine(a, b))));
  // The diagonal of the inverse holds the variance inflation factors.
  const inflation = inverse(Matrix.eye(columns.length).mul(1e-6).add(cosines));
  return columns.map((_, own) => {
    const others = [...columns.keys()].filter((other) => other !== own);
    const alike = others.filter((other) => Math.abs(cosines.get(own, other)) >= ALIKE_COSINE);
    if (alike.length > 0 || inflation.get(own, own) < MIN_OWN_SHARE ** -2) return alike;
    return others.filter(
      (other) => Math.abs(inflation.get(own, other) / inflation.get(own, own)) >= MIN_OWN_SHARE,
    );
  });
}

/** `seedNoise` is the log error of each figure that is due to the seeds. */
export async function diagnose(
  objective: Objective,
  costs: Cost[],
  found: Trial,
  seedNoise: number[],
): Promise<{ best: Trial; costs: FittedCost[] }> {
  const noise = seedNoise.map((own) => Math.hypot(own, MIN_NOISE));
  const weights = found.errors.map((error) => Math.sqrt(weightOf(error)));
  // In units of noise. A figure that the fit has given up on says little.
  const effect = (from: Trial, to: Trial): number[] =>
    shifts(from.figures, to.figures).map((shift, index) => (weights[index] * shift) / noise[index]);
  const differ = (from: Trial, to: Trial): boolean =>
    effect(from, to).some((size) => Math.abs(size) > 2) ||
    to.figures.some((figure, index) => figure > 0 !== from.figures[index] > 0) ||
    // Small shifts count where many rows agree on them.
    Math.abs(to.loss - from.loss) > 4 * Math.max(MIN_NOISE ** 2, from.loss / from.errors.length);
  const around = (centre: Trial, cost: Cost): Promise<Trial[]> =>
    Promise.all(
      [1 / FACTOR, FACTOR].map((factor) =>
        objective.at({
          ...centre.values,
          [cost.key]: withinRange(cost, factor * valueIn(centre.values, cost)),
        }),
      ),
    );

  const sides = await Promise.all(costs.map((cost) => around(found, cost)));
  const felt = costs.filter((_, index) => sides[index].some((side) => differ(found, side)));
  let best = found;
  const kept = new Set<Cost>();
  for (const cost of costs.filter((one) => !felt.includes(one))) {
    const { [cost.key]: _, ...values } = best.values;
    const restored = await objective.at(values);
    if (differ(found, restored) && restored.loss > found.loss) continue;
    best = restored;
    kept.add(cost);
  }

  const columns = felt.map((cost) => {
    const [down, up] = sides[costs.indexOf(cost)];
    return effect(down, up);
  });
  const alike = confounders(columns);
  return {
    best,
    costs: costs.map((cost) => {
      const after = valueIn(best.values, cost);
      const confoundedWith = (alike[felt.indexOf(cost)] ?? []).map((index) => felt[index].key);
      const known = confoundedWith.length > 0 ? "confounded" : "fitted";
      const verdict = kept.has(cost) ? "uninformed" : felt.includes(cost) ? known : "loose";
      const bound = after <= cost.low ? "low" : after >= cost.high ? "high" : null;
      return { ...cost, after, verdict, confoundedWith, atBound: kept.has(cost) ? null : bound };
    }),
  };
}
