// The loss of trial costs on the fitted rows. The search and its diagnosis see the data through this alone.

import { sum } from "d3-array";
import type { CostValues } from "./costs.js";
import { logError, lossOf } from "./loss.js";
import type { Target } from "./rows.js";

export interface Trial {
  values: CostValues;
  /** By target. */
  figures: number[];
  errors: number[];
  loss: number;
}

export class Objective {
  private readonly tried = new Set<string>();

  constructor(
    readonly targets: Pick<Target, "metric" | "measured">[],
    private readonly simulate: (values: CostValues) => Promise<number[]>,
  ) {}

  /** How many different sets of costs have been tried. */
  get trials(): number {
    return this.tried.size;
  }

  async at(values: CostValues): Promise<Trial> {
    this.tried.add(JSON.stringify(Object.entries(values).sort()));
    const figures = await this.simulate(values);
    const errors = this.targets.map(({ measured }, index) => logError(measured, figures[index]));
    return { values, figures, errors, loss: sum(errors, lossOf) };
  }
}

/** The log change of each figure; 0 where either run gave none. */
export function shifts(from: number[], to: number[]): number[] {
  return to
    .map((figure, index) => Math.log(figure / from[index]))
    .map((shift) => (Number.isFinite(shift) ? shift : 0));
}
