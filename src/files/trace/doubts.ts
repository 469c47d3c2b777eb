// Where the header leaves open what a row is, or what its numbers mean.
import { quote } from "../../errors.js";
import { fold } from "../../scenario/names.js";
import { BadValue, eachOf, locate, type Mention, type Remark } from "../problems.js";
import type { TraceOptions } from "../references.js";
import type { Table } from "../table.js";
import { columnsInUse } from "./amounts.js";
import { type Column, listColumns, nameOf, ROLES, rank } from "./columns.js";
import { isBlockName, isPerTransaction, isTransactionId } from "./headers.js";
import { type Layout, previewTimes } from "./layout.js";
import { MIN_TX_BYTES, neverFalls, type Preview, spread, total } from "./preview.js";
import { checkRowsAreTransactions } from "./row-kind.js";

/** Refuses where another reading is likely, and mentions one that is merely possible. */
export function checkAmounts(table: Table, layout: Layout, options: TraceOptions, remark: Remark): void {
  try {
    check(table, layout, options, (cause, choices) => remark(layout.line, cause, choices));
  } catch (error) {
    throw locate(error, table.path, layout.line);
  }
}

function check(table: Table, layout: Layout, options: TraceOptions, mention: Mention): void {
  const { load, time, duration } = layout;
  if (load === undefined) checkRowsAreTransactions(table, layout, options, mention);
  const needsLoad = (["cumulative", "missing", "stepSeconds", "sum"] as const).find((name) => options[name]);
  if (load === undefined && (needsLoad || !time))
    throw new BadValue(`the option ${needsLoad ?? "time: false"} needs a column of rates or counts`);
  if (load === undefined) return;
  if (options.cumulative && load.role === "rate")
    throw new BadValue("the option cumulative goes with count, not with rate");
  if (!time && !duration && options.stepSeconds === undefined)
    throw new BadValue("rows without times need a column of durations, or the option stepSeconds");
  if (!options[load.role]) checkNamedLoad(layout.preview, load.role, load.columns[0]);
  if (layout.size && !options.size) checkWhoseSize(layout, layout.size, mention);
  if (load.role === "count" && options.cumulative === undefined)
    checkCounter(layout, load.columns[0], mention);
}

/** A usual name for the load may be part of something else. */
function checkNamedLoad({ names }: Preview, role: "rate" | "count", { index, unit }: Column): void {
  const confirmed = { [role]: nameOf(names, index) };
  if (unit !== "" && !ROLES[role].units.has(unit))
    throw new BadValue(`the unit ${quote(unit)} of the ${role} column is unknown`, [confirmed]);
  const id = names.find(isTransactionId);
  if (id !== undefined)
    throw new BadValue(
      `${quote(id)} suggests that a row is one transaction, and ${quote(names[index])} that it is a ${role}`,
      [{ rate: false, count: false }, confirmed],
    );
}

/** Beside a count, a bare "size" is as often that of all the row's transactions as that of each. */
function checkWhoseSize(layout: Layout, size: Column, mention: Mention): void {
  const { preview, load } = layout;
  const { names } = preview;
  if (load === undefined || isPerTransaction(names[size.index])) return;
  const name = nameOf(names, size.index);
  const header = quote(names[size.index]);
  const doubt = `${header} could be the size of a transaction or of a block`;
  const fix = "Name it in the option size or totalSize";
  const choices = [{ totalSize: name }, { size: name }];
  const ofBlocks = names.some((other) => isBlockName(other) || fold(other) === "number");
  if (load.role === "rate") {
    if (ofBlocks) throw new BadValue(doubt, eachOf("size", [false, name]));
    return;
  }
  if (ofBlocks) throw new BadValue(`${doubt}. ${fix}`, choices);
  if (load.columns.length > 1 || names.some((other) => Number.isFinite(rank(other, "totalSize")))) return;

  const worth = ROLES.size.units.get(size.unit) ?? 1;
  const [counts, given] = preview.positivePairs(load.columns[0].index, size.index);
  const sizes = given.map((amount) => amount * worth);
  if (total(sizes) < MIN_TX_BYTES * total(counts)) return;
  if (new Set(sizes).size === 1 && new Set(counts).size > 1) return;
  // A total grows with the count. Full blocks do not, but they are large, or come with other columns.
  const steady =
    spread(sizes) < spread(sizes.map((bytes, at) => bytes / counts[at])) && Math.max(...sizes) < 10_000;
  if (!steady || columnsInUse(layout).length < names.filter(Boolean).length)
    throw new BadValue(`${doubt}. ${fix}`, choices);
  mention(`${header} is read as the size of each transaction, not of them all. ${fix}`, choices);
}

/** A count that only rises may be a running total. One that starts far above its steps almost surely is. */
function checkCounter(layout: Layout, { index }: Column, mention: Mention): void {
  const { preview } = layout;
  if (layout.totalSize || layout.until || layout.duration) return;
  const [times, numbers] = [previewTimes(layout), preview.numbers(index)];
  const values = preview
    .longestSeries()
    .toSorted((a, b) => times[a] - times[b])
    .map((at) => numbers[at])
    .filter(Number.isFinite);
  if (!neverFalls(values) || new Set(values).size < 3) return;
  const high = values[0] >= (100 * (values[values.length - 1] - values[0])) / (values.length - 1);
  const cause = `${listColumns(preview.names, [index])} never falls, so it could be a running total. Set the option cumulative`;
  const choices = eachOf("cumulative", [true, false]);
  if (high && values.length >= 6) throw new BadValue(cause, choices);
  if (high || values.length >= 5 || /total|cumul/i.test(preview.names[index])) mention(cause, choices);
}
