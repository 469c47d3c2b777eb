import { quote } from "../../errors.js";
import { BadValue } from "../problems.js";
import type { TraceOptions } from "../references.js";
import { type Column, findColumns, nameOf, ROLES, type Role } from "./columns.js";
import type { TimeColumns } from "./time-column.js";

/** The columns that say how much a row brings. */
export interface Amounts {
  /** Absent where a row is one transaction. Several columns are series that add up. */
  load?: { role: "rate" | "count"; columns: Column[] };
  size?: Column;
  totalSize?: Column;
  until?: Column;
  duration?: Column;
}

export function columnsInUse({ load, ...layout }: Amounts & TimeColumns): [Role | "date", Column][] {
  const roles = ["time", "date", "size", "rate", "count", "totalSize", "until", "duration"] as const;
  return roles.flatMap((role) => {
    const columns = role === "rate" || role === "count" ? load?.role === role && load.columns : layout[role];
    return [columns || []].flat().map((column): [Role | "date", Column] => [role, column]);
  });
}

export function findAmounts(names: string[], { time, date }: TimeColumns, options: TraceOptions): Amounts {
  const free = names.map((name, index) => (index === time?.index || index === date?.index ? "" : name));
  const find = (role: Role): Column[] => {
    const columns = findColumns(free, role, options);
    if (time && columns.some(({ index }) => index === time.index))
      throw new BadValue(`column ${time.index + 1} cannot be both the time and the ${role}`);
    return columns;
  };
  if (options.rate && options.count) throw new BadValue("the options rate and count exclude each other");
  const rates = options.count ? [] : find("rate");
  const counts = options.rate ? [] : find("count");
  if (rates.length > 0 && counts.length > 0) {
    const [[{ index: rate }], [{ index: count }]] = [rates, counts];
    throw new BadValue(
      `both ${quote(names[rate])} and ${quote(names[count])} could be the load. Name one in the option rate or count`,
      [{ rate: nameOf(names, rate) }, { count: nameOf(names, count) }],
    );
  }
  const amounts: Amounts = {};
  if (rates.length > 0) amounts.load = { role: "rate", columns: rates };
  if (counts.length > 0) amounts.load = { role: "count", columns: counts };
  if (!options.totalSize) [amounts.size] = find("size");
  if (counts.length === 1 && !amounts.size && !options.cumulative) [amounts.totalSize] = find("totalSize");
  if (amounts.load && !options.cumulative && options.stepSeconds === undefined) {
    if (time && !options.duration) [amounts.until] = find("until");
    if (!amounts.until) [amounts.duration] = find("duration");
  }
  for (const role of ["size", "totalSize", "until", "duration"] as const)
    if (options[role] && !amounts[role])
      throw new BadValue(`the option ${role} does not go with the other columns`);
  if (amounts.load && options[amounts.load.role]) {
    // In a series' name, as in "rate(txs[5m])", brackets hold no unit.
    const { units } = ROLES[amounts.load.role];
    for (const column of amounts.load.columns) if (!units.has(column.unit)) column.unit = "";
  }
  return amounts;
}
