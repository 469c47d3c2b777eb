import type { Matrix } from "../../src/scenario/schema.js";
import type { Deployment } from "./aws-data.js";
import type { Check } from "./check.js";

export interface Point {
  series: string;
  x: number | string;
  y: number;
}

export interface Span {
  series: string;
  x: number | string;
  low: number;
  high: number;
}

export interface Panel {
  title: string;
  xLabel: string;
  logY?: boolean;
  /** Lets panels share a scale. */
  yMost?: number;
  lines?: Point[];
  dots?: Point[];
  spans?: Span[];
}

export interface Figure {
  title: string;
  /** Says what lines, dots and spans stand for. */
  caption: string;
  columns: number;
  panels: Panel[];
}

export interface Findings {
  notes: string[];
  checks: Check[];
  /** Figures that have no expected value, one record a row of a table. */
  readings?: Record<string, string | number>[];
  figure?: Figure;
}

export interface Settings {
  seed: number;
  /** Measured round trips between AWS regions. */
  matrix?: Matrix;
  /** The AWS deployments to run, published or not. By default all that are published. */
  deployments?: Deployment[];
  onProgress?: (doneShare: number) => void;
}

export type Experiment = (settings: Settings) => Findings;

/** Maps over an experiment's cases and reports progress. */
export function sweep<Case, Result>(
  cases: Case[],
  settings: Settings,
  run: (item: Case) => Result,
): Result[] {
  return cases.map((item, index) => {
    const result = run(item);
    settings.onProgress?.((index + 1) / cases.length);
    return result;
  });
}
