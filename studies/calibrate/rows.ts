// Turns measurements into scenarios to run and figures to meet.

import { InputError } from "../../src/errors.js";
import { type KeyValues, valueAt, withValues } from "../../src/files/dotted-keys.js";
import type { Scenario } from "../../src/scenario/schema.js";
import { METRICS, type Measured, type Metric } from "./loss.js";
import { MAX_ROWS, type Measurement } from "./measurements.js";

/** A system that commits less than this share of its load is taken to be saturated. */
const SATURATED_SHARE = 0.85;

export interface CheckedRow {
  /** "line 7" in a file, and "row 6" otherwise. */
  name: string;
  values: KeyValues;
  scenario: Scenario;
  measured: Partial<Record<Metric, Measured>>;
  /** By its measurement. Its latency then grows with the length of the run, and is no figure to meet. */
  saturated: boolean;
}

export interface Target {
  row: CheckedRow;
  metric: Metric;
  measured: Measured;
}

function checkFigure(metric: Metric, given: number | Measured): Measured {
  const { low, high } = typeof given === "number" ? { low: given, high: given } : given;
  const [valid, least] = metric === "latencyMs" ? [low > 0, "above 0"] : [low >= 0, "of 0 or more"];
  if (!valid || !Number.isFinite(high))
    throw new InputError(`${metric}: expected a number ${least}, got ${low}`);
  if (low > high) throw new InputError(`${metric}: the low end ${low} is above the high end ${high}`);
  return { low, high };
}

function checkRow(base: Scenario, given: Measurement, name: string, folder?: string): CheckedRow {
  const measured: CheckedRow["measured"] = {};
  for (const metric of METRICS)
    if (given[metric] !== undefined) measured[metric] = checkFigure(metric, given[metric]);
  if (Object.keys(measured).length === 0) throw new InputError("has neither throughputTps nor latencyMs");
  const scenario = withValues(base, given.values, folder);
  const { workload, timeline = [], regimes, variants } = scenario;
  const steady =
    !workload.trace &&
    !valueAt(workload, "clients") &&
    !variants &&
    ![...timeline, ...(regimes?.choices ?? [])].some((p) => p.workload);
  const saturated = steady && (measured.throughputTps?.high ?? Number.NaN) < SATURATED_SHARE * workload.tps;
  return { name, values: given.values, scenario, measured, saturated };
}

export function checkRows(base: Scenario, rows: Measurement[], file?: string, folder?: string): CheckedRow[] {
  if (rows.length === 0 || rows.length > MAX_ROWS)
    throw new InputError(`${file ?? "measurements"}: expected 1 to ${MAX_ROWS} rows, got ${rows.length}`);
  // Minified JSON has all its rows on one line.
  const byLine = new Set(rows.map(({ line }) => line ?? rows[0].line)).size === rows.length && rows[0].line;
  return rows.map((row, index) => {
    const name = byLine ? `line ${row.line}` : `row ${index + 1}`;
    try {
      return checkRow(base, row, name, folder);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const cause = error.message.replace(/^Invalid scenario: /, "");
      throw new InputError(`${file ?? "measurements"}, ${name}: ${cause}`);
    }
  });
}

export function targetsOf(rows: CheckedRow[]): Target[] {
  return rows.flatMap((row) =>
    METRICS.flatMap((metric) => {
      const measured = row.measured[metric];
      return measured && !(row.saturated && metric === "latencyMs") ? [{ row, metric, measured }] : [];
    }),
  );
}
