// The physical costs that may be fitted, and the ranges in which real machines have them.

import { InputError, quote, suggest } from "../../src/errors.js";
import { valueAt } from "../../src/files/dotted-keys.js";
import { type Machine, machineFor } from "../../src/scenario/hardware.js";
import type { Scenario } from "../../src/scenario/schema.js";

/** With more, a fit can imitate a mechanism that the model lacks. */
export const MAX_COSTS = 6;

export const COST_RANGES: Readonly<Record<string, readonly [low: number, high: number]>> = {
  "machine.ingestMsPerMb": [0.1, 100],
  "machine.storeMsPerMb": [0.2, 200],
  "machine.readMsPerMb": [0.1, 100],
  "machine.durableWriteMs": [0.01, 50],
  "execution.validateMessageMs": [0.01, 5],
  "execution.perTransactionMs": [0.0001, 2],
  "execution.createBlockMs": [0.01, 200],
  "execution.validateBlockMs": [0.01, 200],
  "execution.executeBlockMs": [0.1, 2000],
  "execution.executeTransactionMs": [0.001, 50],
  "network.loss": [1e-7, 0.01],
};

export const DEFAULT_COSTS = Object.keys(COST_RANGES).slice(0, MAX_COSTS);

export interface Cost {
  key: string;
  low: number;
  high: number;
  /** The scenario's value, which may be outside the range. */
  before: number;
}

/** Values by key. A cost that is absent keeps the scenario's value. */
export type CostValues = Record<string, number>;

/** Undefined where the nodes differ. */
function sharedValue(scenario: Scenario, key: string): number | undefined {
  const [section, name] = key.split(".");
  const values =
    section === "machine"
      ? Array.from({ length: scenario.nodes }, (_, node) => machineFor(scenario.machine ?? {}, node)).map(
          (machine) => machine[name as keyof Machine],
        )
      : [valueAt(scenario, key) ?? 0].flat();
  return new Set(values).size === 1 ? (values[0] as number) : undefined;
}

function costKey(typed: string): string {
  const keys = Object.keys(COST_RANGES);
  const name = typed.trim().toLowerCase();
  const key = keys.find((one) => [one, one.split(".").at(-1)].some((form) => form?.toLowerCase() === name));
  if (key) return key;
  throw new InputError(
    `fit: ${quote(typed)} is no physical cost that can be fitted. ${suggest(typed, keys)}`,
  );
}

/** `columns` are the keys that the measurements set, which are not free to be fitted. */
export function chooseCosts(scenario: Scenario, columns: string[], asked?: string[]): Cost[] {
  const isSet = (key: string): boolean => columns.some((column) => `${key}.`.startsWith(`${column}.`));
  const keys = asked ? [...new Set(asked.map(costKey))] : DEFAULT_COSTS.filter((key) => !isSet(key));
  if (keys.length === 0 || keys.length > MAX_COSTS)
    throw new InputError(`fit: expected 1 to ${MAX_COSTS} costs, got ${keys.length}`);
  return keys.map((key) => {
    if (isSet(key)) throw new InputError(`fit: ${key} is set by a column of the measurements`);
    const before = sharedValue(scenario, key);
    if (before === undefined)
      throw new InputError(
        `${key} differs by node, and a fit gives all nodes one value. Give it one, or leave it out with --fit`,
      );
    return { key, low: COST_RANGES[key][0], high: COST_RANGES[key][1], before };
  });
}

export const valueIn = (values: CostValues, { key, before }: Cost): number => values[key] ?? before;

/** Three digits, so that what is written is exactly what was simulated. */
export const withinRange = ({ low, high }: Cost, value: number): number =>
  Number(Math.min(high, Math.max(low, value)).toPrecision(3));
