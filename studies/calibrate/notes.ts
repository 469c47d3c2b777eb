// The limits of one calibration, in sentences.

import { valueAt } from "../../src/files/dotted-keys.js";
import { patchesOf } from "../../src/scenario/merge.js";
import type { Scenario } from "../../src/scenario/schema.js";
import type { FittedCost } from "./diagnosis.js";
import { METRICS } from "./loss.js";
import type { Calibration, RowResult } from "./result.js";

const MAX_NAMED_ROWS = 8;
/** A fitted figure that is still off by this factor has had little say in the fit. */
const OUTLIER_FACTOR = 1.5;

/** Less than this is noise. */
const WORSE_BY = 0.03;

const listed = (items: string[]): string => new Intl.ListFormat("en-GB").format(items);

function onCosts(costs: FittedCost[]): string[] {
  const notes = costs.flatMap(({ key, after, verdict, confoundedWith, atBound }) => [
    verdict === "uninformed" &&
      `The data says nothing about ${key} at this size, so it keeps the scenario's value of ${after}.`,
    verdict === "loose" && `The data only bounds ${key}: half or twice ${after} fits as well.`,
    verdict === "confounded" &&
      `The data cannot tell ${listed([key, ...confoundedWith].sort())} apart. Only their joint effect is fitted: add rows in which they act differently, or fit fewer of them.`,
    atBound !== null &&
      `${key} ended at the ${atBound} end of its plausible range, ${after}. The scenario may ${atBound === "high" ? "lack a delay that the real system has" : "have a delay that the real system lacks"}.`,
  ]);
  return [...new Set(notes)].filter((note) => note !== false);
}

function onRows(rows: RowResult[]): string[] {
  const about = (test: (row: RowResult) => boolean, note: string): string[] => {
    const names = rows.filter(test).map(({ name }) => name);
    const more = names.length > MAX_NAMED_ROWS ? [`${names.length - MAX_NAMED_ROWS} more`] : [];
    return names.length > 0 ? [`${note}: ${listed([...names.slice(0, MAX_NAMED_ROWS), ...more])}.`] : [];
  };
  const isOutlier = (row: RowResult): boolean =>
    METRICS.some(
      (metric) =>
        row[metric]?.counted && Math.abs(Math.log1p(row[metric].after.error)) > Math.log(OUTLIER_FACTOR),
    );
  return [
    ...about(
      ({ role }) => role === "skipped",
      "Skipped, as a run needs too many events (shorten durationSeconds, or raise --max-events)",
    ),
    ...about(
      ({ role, latencyMs }) => role !== "skipped" && latencyMs?.counted === false,
      "Measured beyond saturation, where latency grows with the length of a run, so only throughput counts",
    ),
    ...about(({ stalled }) => stalled, "The simulated chain stalls under the fitted costs"),
    ...about(
      (row) => row.role === "fitted" && isOutlier(row),
      `Still off by more than a factor of ${OUTLIER_FACTOR}, and so given little weight`,
    ),
  ];
}

function onOverrides({ timeline, regimes, variants }: Scenario, keys: string[]): string[] {
  const patches = patchesOf({ timeline, regimes, variants });
  const overridden = keys.filter((key) => patches.some((patch) => valueAt(patch, key) !== undefined));
  if (overridden.length === 0) return [];
  return [
    `The scenario's timeline, regimes or variants override ${listed(overridden)} for part of a run or all of it.`,
  ];
}

export function notesOn(
  { costs, rows, errors, search }: Omit<Calibration, "notes">,
  scenario: Scenario,
  columns: string[],
): string[] {
  const worse = METRICS.filter((metric) => {
    const held = errors.heldOut[metric];
    return held && held.after.median + held.after.p90 > held.before.median + held.before.p90 + WORSE_BY;
  });
  return [
    ...onOverrides(scenario, [...columns, ...costs.map(({ key }) => key)]),
    ...onCosts(costs),
    ...onRows(rows),
    !search.converged && "The search used up its trials while it still gained. Raise --trials.",
    !rows.some(({ role }) => role === "heldOut") &&
      "No row was held out, so nothing shows how well the fit predicts.",
    worse.length > 0 && `On the held-out rows, the fit made ${listed(worse)} worse.`,
  ].filter((note) => note !== false);
}
