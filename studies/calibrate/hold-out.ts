// Chooses the rows that judge a fit. The choice never looks at a measured figure.

import { isDeepStrictEqual } from "node:util";
import { ascending, groups } from "d3-array";
import { InputError, quote } from "../../src/errors.js";
import { checkKey, valueAt } from "../../src/files/dotted-keys.js";
import { createRandom, uniform } from "../../src/sim/kernel/random.js";
import type { CheckedRow } from "./rows.js";

export const DEFAULT_SHARE = 0.25;

/** A share of the rows, or those that have any of these values. */
export type HoldOut = number | [key: string, value: unknown][];

/** One from each of equal stretches of the sorted conditions. Repeats of a run stay together. */
function spread(rows: CheckedRow[], share: number, seed: number): CheckedRow[] {
  if (!(share >= 0 && share < 1))
    throw new InputError(`hold-out: expected a share from 0 to below 1, got ${quote(share)}`);
  const keys = [...new Set(rows.flatMap(({ values }) => Object.keys(values)))].sort();
  const placeOf = ({ scenario }: CheckedRow, key: string): number | string => {
    const value = valueAt(scenario, key);
    return typeof value === "number" ? value : (JSON.stringify(value) ?? "");
  };
  const runs = groups(rows, (row) => JSON.stringify(keys.map((key) => placeOf(row, key))))
    .map(([, repeats]) => repeats)
    .sort(([a], [b]) =>
      keys.reduce((order, key) => order || ascending(placeOf(a, key), placeOf(b, key)) || 0, 0),
    );
  const count = share === 0 ? 0 : Math.min(runs.length - 1, Math.max(1, Math.round(share * runs.length)));
  const random = createRandom(seed, "hold-out");
  return Array.from({ length: count }, (_, index) => {
    const [from, to] = [index, index + 1].map((edge) => Math.floor((edge * runs.length) / count));
    return runs[from + Math.floor(uniform(random) * (to - from))];
  }).flat();
}

function matching(rows: CheckedRow[], typed: string, value: unknown): CheckedRow[] {
  const key = checkKey(typed, "hold-out");
  const found = rows.filter(({ values, scenario }) =>
    [values[key], valueAt(scenario, key)].some((held) => isDeepStrictEqual(held, value)),
  );
  if (found.length === 0) throw new InputError(`hold-out: no row has ${key}=${JSON.stringify(value)}`);
  return found;
}

/** `marks` are the rows' own `heldOut`. Where there are any, they take the place of the default share. */
export function chooseHeldOut(
  rows: CheckedRow[],
  marks: (boolean | undefined)[],
  rule: HoldOut | undefined,
  seed: number,
): Set<CheckedRow> {
  const chosen = rule ?? (marks.some((mark) => mark !== undefined) ? 0 : DEFAULT_SHARE);
  const held = new Set([
    ...rows.filter((_, index) => marks[index]),
    ...(typeof chosen === "number"
      ? spread(rows, chosen, seed)
      : chosen.flatMap(([key, value]) => matching(rows, key, value))),
  ]);
  if (held.size === rows.length)
    throw new InputError("hold-out: every row is held out, so none is left to fit");
  return held;
}
