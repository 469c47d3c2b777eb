// What a calibration found, as plain data.

import { max, median, quantile } from "d3-array";
import type { KeyValues } from "../../src/files/dotted-keys.js";
import type { FittedCost } from "./diagnosis.js";
import { METRICS, type Measured, type Metric, nearestEnd } from "./loss.js";
import type { CheckedRow } from "./rows.js";
import type { Outcome } from "./run.js";

export const CALIBRATION_VERSION = 1;

export interface Simulated {
  /** Null where the run gave no figure. */
  value: number | null;
  /** Relative to the nearest measured value: 0.1 is a tenth too high. With no figure, or against 0, it is 1. */
  error: number;
}

export interface Comparison {
  measured: Measured;
  before: Simulated;
  after: Simulated;
  /** False for a latency beyond saturation, which is neither fitted nor part of an error. */
  counted: boolean;
}

export interface RowResult extends Partial<Record<Metric, Comparison>> {
  name: string;
  values: KeyValues;
  /** A row is skipped if it needs more events than allowed. */
  role: "fitted" | "heldOut" | "skipped";
  /** Whether the simulated chain stalled under the fitted costs. */
  stalled: boolean;
}

/** Of the errors' sizes. */
export interface Spread {
  median: number;
  p90: number;
  worst: number;
}

export type Errors = Record<Metric, { rows: number; before: Spread; after: Spread } | null>;

export interface Calibration {
  version: typeof CALIBRATION_VERSION;
  costs: FittedCost[];
  errors: { fitted: Errors; heldOut: Errors };
  rows: RowResult[];
  /** What a reader of the fit must know, in sentences. */
  notes: string[];
  search: {
    seed: number;
    seeds: number;
    warmUpSeconds: number;
    trials: number;
    runs: number;
    converged: boolean;
  };
}

function simulated(measured: Measured, value: number): Simulated {
  const nearest = nearestEnd(measured, value);
  const error = nearest === value ? 0 : value / nearest - 1;
  return { value: Number.isNaN(value) ? null : value, error: Number.isFinite(error) ? error : 1 };
}

export function rowResult(
  row: CheckedRow,
  role: RowResult["role"],
  before: Outcome,
  after: Outcome,
): RowResult {
  const result: RowResult = { name: row.name, values: row.values, role, stalled: after.stalled };
  for (const metric of METRICS) {
    const measured = row.measured[metric];
    if (!measured) continue;
    result[metric] = {
      measured,
      before: simulated(measured, before[metric]),
      after: simulated(measured, after[metric]),
      counted: role !== "skipped" && !(row.saturated && metric === "latencyMs"),
    };
  }
  return result;
}

function spreadOf(figures: Simulated[]): Spread {
  const sizes = figures.map(({ error }) => Math.abs(error));
  return {
    median: median(sizes) as number,
    p90: quantile(sizes, 0.9) as number,
    worst: max(sizes) as number,
  };
}

export function errorsOf(rows: RowResult[], role: RowResult["role"]): Errors {
  const of = (metric: Metric): Errors[Metric] => {
    const counted = rows.flatMap((row) => (row.role === role && row[metric]?.counted ? [row[metric]] : []));
    if (counted.length === 0) return null;
    const [before, after] = [counted.map((one) => one.before), counted.map((one) => one.after)];
    return { rows: counted.length, before: spreadOf(before), after: spreadOf(after) };
  };
  return { throughputTps: of("throughputTps"), latencyMs: of("latencyMs") };
}
