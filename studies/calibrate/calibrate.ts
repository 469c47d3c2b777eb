// Fits a scenario's physical costs to measured runs.

import { availableParallelism } from "node:os";
import { z } from "zod";
import { loadScenario } from "../../envs/scenarios/index.js";
import type { ScenarioSource } from "../../envs/types.js";
import { InputError } from "../../src/errors.js";
import { checkKey, type KeyValues, withValues } from "../../src/files/dotted-keys.js";
import type { TableOptions } from "../../src/files/references.js";
import type { Scenario } from "../../src/scenario/schema.js";
import { strict, validate } from "../../src/scenario/validate.js";
import { chooseCosts } from "./costs.js";
import { checkTrials, fitCosts } from "./fit-costs.js";
import { chooseHeldOut, type HoldOut } from "./hold-out.js";
import { type Measurement, readMeasurements } from "./measurements.js";
import { notesOn } from "./notes.js";
import { CALIBRATION_VERSION, type Calibration, errorsOf, rowResult } from "./result.js";
import { checkRows, targetsOf } from "./rows.js";
import { MIN_SAMPLES, Runner } from "./runner.js";

const settingsSchema = strict({
  seed: z
    .int()
    .min(0)
    .max(2 ** 52)
    .default(1),
  /** How many runs of a row are averaged. */
  seeds: z.int().min(1).max(100).default(2),
  /** The most sets of costs to try. Each runs every fitted row on every seed. */
  trials: z.int().min(1).max(10_000).default(200),
  /** The most events in a run, and in its warm-up. */
  maxEvents: z.int().min(1).default(20_000_000),
  /** Throughput is counted from then on. */
  warmUpSeconds: z.number().min(0).default(0),
  workers: z.int().min(1).max(1024).default(availableParallelism),
});

export interface CalibrateOptions extends z.input<typeof settingsSchema> {
  scenario: ScenarioSource;
  /** A file, or its rows. */
  measurements: string | TableOptions | Measurement[];
  /** Keys to set on the scenario first. */
  with?: KeyValues;
  /** The costs to fit, out of `COST_RANGES`. */
  fit?: string[];
  holdOut?: HoldOut;
  onProgress?(runs: number, maxRuns: number): void;
}

export interface Fit extends Calibration {
  /** With the fitted costs, and the keys of `with`. */
  scenario: Scenario;
  /** The keys in which it may differ from the given one. */
  changedKeys: string[];
}

/** The result is a function of the options, whatever `workers` is. */
export async function calibrate(options: CalibrateOptions): Promise<Fit> {
  const { scenario: source, measurements, with: changes = {}, fit, holdOut, onProgress, ...rest } = options;
  const { seed, seeds, trials, maxEvents, warmUpSeconds, workers } = validate(
    settingsSchema,
    rest,
    "options",
  );
  const base = withValues(loadScenario(source), changes);
  const table = typeof measurements === "string" ? { file: measurements } : measurements;
  const given = Array.isArray(table) ? { rows: table, folder: undefined } : readMeasurements(table);
  const rows = checkRows(base, given.rows, Array.isArray(table) ? undefined : table.file, given.folder);
  const columns = [...new Set(rows.flatMap(({ values }) => Object.keys(values)))].map((key) =>
    checkKey(key, "measurements"),
  );
  const costs = chooseCosts(base, columns, fit);
  const held = chooseHeldOut(
    rows,
    given.rows.map((row) => row.heldOut),
    holdOut,
    seed,
  );

  checkTrials(trials, costs.length);
  const brief = rows.find(({ scenario }) => scenario.durationSeconds <= warmUpSeconds);
  if (brief) throw new InputError(`warm-up: ${warmUpSeconds} s is no shorter than the run of ${brief.name}`);

  const maxRuns = (rows.length - held.size) * (trials * seeds + MIN_SAMPLES) + 2 * held.size * seeds;
  let runs = 0;
  const onRun = (): void => {
    runs++;
    onProgress?.(runs, maxRuns);
  };
  const runner = new Runner({ seed, seeds, workers, maxEvents, warmUpSeconds, onRun });
  try {
    const before = await Promise.all(rows.map((row) => runner.outcome(row, {})));
    const targets = targetsOf(rows.filter((row, index) => !held.has(row) && !before[index].cutShort));
    if (targets.length === 0)
      throw new InputError(
        `Every row to fit needs more than ${maxEvents} events. Shorten durationSeconds, or raise --max-events`,
      );
    const { values, costs: fitted, ...search } = await fitCosts(runner, targets, costs, trials);

    const results = await Promise.all(
      rows.map(async (row, index) =>
        before[index].cutShort
          ? rowResult(row, "skipped", before[index], before[index])
          : rowResult(
              row,
              held.has(row) ? "heldOut" : "fitted",
              before[index],
              await runner.outcome(row, values),
            ),
      ),
    );
    const result: Omit<Calibration, "notes"> = {
      version: CALIBRATION_VERSION,
      costs: fitted,
      errors: { fitted: errorsOf(results, "fitted"), heldOut: errorsOf(results, "heldOut") },
      rows: results,
      search: { seed, seeds, warmUpSeconds, runs, ...search },
    };
    return {
      ...result,
      notes: notesOn(result, base, columns),
      scenario: withValues(base, values),
      changedKeys: Object.keys({ ...changes, ...values }).map((key) => checkKey(key, "with")),
    };
  } finally {
    await runner.end();
  }
}
