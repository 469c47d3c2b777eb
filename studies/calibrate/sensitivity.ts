// How the fitted figures move with a cost, against the noise of the seeds.

import { median, sum } from "d3-array";
import { type Cost, valueIn, withinRange } from "./costs.js";
import { lossOf, weightOf } from "./loss.js";
import { type Objective, shifts, type Trial } from "./objective.js";

/** A factor of two moves a figure far more than a seed does, if the cost matters at all. */
const FACTOR = 2;
/** No measurement is taken to be better than this. */
const MIN_NOISE = 0.01;
/** How many times its noise a figure must move. */
const SIGNIFICANCE = 3;
/** A column is taken where it is this far above the noise, so that its direction is the cost's own. */
const CLEAR = 8;
/** The chi-squared limit at 95 % for one parameter. */
const LOSS_VARIANCES = 3.84;
const BISECTIONS = 3;

export const ONSET_TRIALS = 1 + BISECTIONS;

export class Sensitivity {
  private readonly scales: number[];
  /** What the loss may rise by chance, since the search prefers costs under which the seeds are lucky. */
  private readonly luck: number;

  /** `seedNoise` is the standard error of each figure's logarithm. */
  constructor(
    private readonly objective: Objective,
    found: Trial,
    seedNoise: number[],
  ) {
    const { targets } = objective;
    // A few seeds may agree by chance, and a difference holds the noise of two runs.
    const noises = targets.map(({ metric }, index) => {
      const usual = median(seedNoise.filter((_, other) => targets[other].metric === metric)) ?? 0;
      return Math.SQRT2 * Math.max(seedNoise[index], usual);
    });
    // A figure that the fit has given up on says little.
    const weights = found.errors.map(weightOf);
    this.scales = noises.map((noise, index) => Math.sqrt(weights[index]) / Math.hypot(noise, MIN_NOISE));
    this.luck = sum(noises, (noise, index) => weights[index] * lossOf(noise));
  }

  /** Whether it fits worse by more than chance. */
  isWorse(trial: Trial, than: Trial): boolean {
    const variance = Math.max(MIN_NOISE ** 2, than.loss / than.errors.length);
    return trial.loss - than.loss > this.luck + LOSS_VARIANCES * variance;
  }

  /** Whether half the cost and twice it both stand out from the noise. At a bound, the side that is left must. */
  async isDetermined(centre: Trial, cost: Cost): Promise<boolean> {
    const sides = await this.sides(centre, cost);
    // Small shifts count too where many rows agree on them.
    return sides
      .filter(({ values }) => values[cost.key] !== valueIn(centre.values, cost))
      .every((side) => this.size(centre, side) > SIGNIFICANCE || this.isWorse(side, centre));
  }

  /** A determined cost's column of the Jacobian. The step is clear of the noise and no longer, lest it saturate a row. */
  async column(centre: Trial, cost: Cost): Promise<number[]> {
    const [down, up] = await this.sides(centre, cost);
    const side = [down, up].find((trial) => this.size(centre, trial) > CLEAR);
    if (!side) return this.effect(down, up);
    const [from, to] = [centre, side].map(({ values }) => valueIn(values, cost));
    const share = Math.min(1, (2 * CLEAR) / this.size(centre, side));
    const nearer = await this.at(centre, cost, from + share * (to - from));
    return this.effect(centre, this.size(centre, nearer) > CLEAR / 2 ? nearer : side);
  }

  /** The column of a cost that is too small to be felt, from where it begins to be. Undefined if it never is. */
  async onset(centre: Trial, cost: Cost): Promise<number[] | undefined> {
    let below = withinRange(cost, valueIn(centre.values, cost));
    let above = await this.at(centre, cost, cost.high);
    if (this.size(centre, above) <= SIGNIFICANCE) return undefined;
    for (let step = 0; step < BISECTIONS; step++) {
      const between = await this.at(centre, cost, Math.sqrt(below * valueIn(above.values, cost)));
      if (this.size(centre, between) > CLEAR) above = between;
      else below = valueIn(between.values, cost);
    }
    return this.effect(centre, above);
  }

  private sides(centre: Trial, cost: Cost): Promise<Trial[]> {
    const value = valueIn(centre.values, cost);
    return Promise.all([value / FACTOR, value * FACTOR].map((to) => this.at(centre, cost, to)));
  }

  private at({ values }: Trial, cost: Cost, value: number): Promise<Trial> {
    return this.objective.at({ ...values, [cost.key]: withinRange(cost, value) });
  }

  /** In units of noise. */
  private effect(from: Trial, to: Trial): number[] {
    return shifts(from.figures, to.figures).map((shift, index) => shift * this.scales[index]);
  }

  /** The largest effect on a figure. */
  private size(from: Trial, to: Trial): number {
    const halts = to.figures.some((figure, index) => figure > 0 !== from.figures[index] > 0);
    return halts ? Number.POSITIVE_INFINITY : Math.max(...this.effect(from, to).map(Math.abs));
  }
}
