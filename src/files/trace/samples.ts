import { quote } from "../../errors.js";
import { grouped, LIMITS } from "../limits.js";
import { isMissing } from "../numbers.js";
import { BadValue, locate } from "../problems.js";
import type { Row } from "../row.js";
import { isRule, isSummary, readAmount, type Table } from "../table.js";
import { MICROSECONDS_IN } from "../units.js";
import { LocalClock } from "./clock.js";
import { type Column, ROLES, type Role } from "./columns.js";
import { type Layout, repeatsHeader } from "./layout.js";
import { Overlap } from "./series.js";
import type { Source } from "./source.js";
import { TimeReader } from "./times.js";

/** One row of a trace, as numbers. A row with several columns of load gives one for each. */
export interface Sample {
  line: number;
  atUs: number;
  /** NaN where the file gives no end. */
  untilUs: number;
  /** Transactions, or transactions a second. NaN where the cell is empty. */
  amount: number;
  txBytes: number;
  series: number;
}

type CellReader = (cells: string[]) => number;

/** The rows below the header, without those that plainly hold no data. */
export function* dataRows(table: Table, layout: Layout): Generator<Row> {
  let skip = layout.skip;
  const column = layout.time?.index ?? layout.load?.columns[0].index ?? 0;
  for (const row of table.rows())
    if (skip-- <= 0 && !isRemark(row, layout) && /\d/.test(row.cells[column] ?? "")) yield row;
}

/** The rows of data in the file's order. `txBytes` stands in where there is no column of sizes. */
export function* readSamples(source: Source, txBytes: number): Generator<Sample> {
  const { table, layout, options, series } = source;
  const [{ line: firstLine }] = layout.preview.rows;
  let line = firstLine;
  try {
    const time = layout.time && new TimeReader(table, layout, layout.time, options);
    const read = rowReader(source, time, txBytes);
    const clock = new LocalClock();
    const overlap = new Overlap();
    let [first, last]: (Sample | undefined)[] = [];
    let summary: Row | undefined;
    let skip = layout.skip;
    for (const row of table.rows()) {
      if (skip-- > 0) continue;
      line = row.line;
      const number = series.of(row.cells);
      let samples: Sample[];
      try {
        if (number < 0 || isRemark(row, layout)) continue;
        if (!time && isSummary(row.cells[0])) throw new BadValue("a row of totals");
        samples = read(row, number);
      } catch (error) {
        // Only a row that fails is examined, which keeps the common path short.
        if (isSummary(row.cells.find(Boolean) ?? "")) summary ??= row;
        else if (!isRule(row) && !repeatsHeader(row, layout.header)) throw error;
        continue;
      }
      if (summary)
        throw table.error(
          summary.line,
          `${quote(summary.cells.find(Boolean))} is not a time, and data follows it`,
        );
      const sample = samples[0];
      if (time?.mayBeLocal && options.clockChanges !== false) {
        const offsetUs = clock.follow(sample.atUs, line, number);
        if (options.clockChanges)
          for (const each of samples)
            [each.atUs, each.untilUs] = [each.atUs + offsetUs, each.untilUs + offsetUs];
      }
      if (series.declared) overlap.note(number, sample.atUs);
      if (first === undefined || sample.atUs < first.atUs) first = sample;
      if (last === undefined || sample.atUs > last.atUs) last = sample;
      if (last.atUs - first.atUs > LIMITS.traceSeconds * 1e6) {
        const other = (sample === first ? last : first).line;
        throw new BadValue(
          `this time is over ${grouped(LIMITS.traceSeconds)} s, the limit, from that of line ${other}. Are they in one unit?`,
        );
      }
      for (let column = 0; column < samples.length; column++) yield samples[column];
    }
    line = firstLine;
    if (first === undefined || last === undefined) throw new BadValue("has no rows of data");
    time?.checkRange(first.atUs, last.atUs);
    clock.check(table, options.clockChanges);
    if (
      (layout.load?.role === "rate" || options.cumulative) &&
      !series.picking &&
      options.sum === undefined &&
      overlap.found
    )
      throw table.error(
        layout.line,
        `has ${series.describe()}. Set the option series or sum`,
        series.choices(),
      );
  } catch (error) {
    throw locate(error, table.path, line);
  }
}

/** A comment, but not a spreadsheet's error such as #N/A, nor a label such as "#12" in a column of its own. */
function isRemark({ cells }: Row, { time }: Layout): boolean {
  const [cell = ""] = cells;
  if (cell[0] !== "#" && cell[0] !== "/") return false;
  const timed = time !== undefined && time.index > 0 && /^\d/.test(cells[time.index] ?? "");
  return /^(#(?![A-Z/0]+[!?]?$|#+$)|\/\/)/.test(cell) && !timed;
}

function rowReader(
  { table, layout, options }: Source,
  time: TimeReader | undefined,
  txBytes: number,
): (row: Row, series: number) => Sample[] {
  const reader = (role: Role, column: Column, most: number, plainWorth = 1): CellReader => {
    const { units } = ROLES[role];
    const worth = column.unit === "" ? plainWorth : units.get(column.unit);
    if (worth === undefined)
      throw new BadValue(`the unit ${quote(column.unit)} of the ${role} column is unknown`);
    const { line } = layout.preview.rows[0];
    // Whole numbers show as hundreds without decimals, or as a size or count of 1.234.
    const sign = role !== "rate" && worth === 1 ? /^([1-9]\d\d|\d[.,]\d{3})$/ : /^[1-9]\d\d$/;
    const mayBeWhole = (): boolean =>
      table.search(line, [column.index], (cell) => sign.test(cell) || undefined) ?? false;
    const judge = table.decimalJudge(line, column.index, mayBeWhole);
    const what = `the ${role}`;
    return (cells) => {
      const text = cells[column.index] ?? "";
      if (role === layout.load?.role && !(text[0] >= "0" && text[0] <= "9") && isMissing(text))
        return Number.NaN;
      const value = readAmount(text, what, units, worth, judge);
      if (value >= 0 && value <= most) return value;
      throw new BadValue(
        `${what} ${quote(text)} is ${value < 0 ? "negative" : `over the limit of ${grouped(most)}`}`,
      );
    };
  };
  const { load, size, totalSize, duration } = layout;
  const maxLoad = load?.role === "rate" ? LIMITS.tps : LIMITS.traceTransactions;
  const amountReaders = load?.columns.map((column) => reader(load.role, column, maxLoad)) ?? [() => 1];
  const sizeOf = size && reader("size", size, LIMITS.txBytes);
  const totalOf = totalSize && reader("totalSize", totalSize, LIMITS.traceTransactions);
  const timeUnit = layout.time?.unit ?? "";
  const timeWorth = MICROSECONDS_IN.get(options.timeUnit ?? timeUnit) ?? 1e6;
  const { stepSeconds } = options;
  const durationOf = duration
    ? reader("duration", duration, LIMITS.traceSeconds * 1e6, timeWorth)
    : stepSeconds !== undefined && (() => stepSeconds * 1e6);
  const until =
    layout.until &&
    new TimeReader(table, layout, { ...layout.until, unit: layout.until.unit || timeUnit }, options);
  const width = layout.preview.names.length;
  /** Without times, a row starts where the last of its series ended. */
  const endsUs: number[] = [];

  return ({ line, cells }, series) => {
    if (cells.length > width && cells.slice(width).some(Boolean)) {
      const hint =
        table.delimiter === ","
          ? ". If commas are decimal marks, put the numbers in quotes or use semicolons"
          : "";
      throw new BadValue(
        `has ${cells.length} cells, but the ${layout.header ? "header" : "first row"} has ${width}${hint}`,
      );
    }
    const atUs = time ? time.read(cells) : (endsUs[series] ?? 0);
    const untilUs = until
      ? until.read(cells)
      : durationOf
        ? atUs + Math.round(durationOf(cells))
        : Number.NaN;
    if (untilUs < atUs) throw new BadValue("the interval ends before it starts");
    if (untilUs - atUs > LIMITS.traceSeconds * 1e6)
      throw new BadValue(`the interval is longer than the limit of ${grouped(LIMITS.traceSeconds)} s`);
    const samples: Sample[] = [];
    for (let column = 0; column < amountReaders.length; column++) {
      const amount = amountReaders[column](cells);
      // An interval without transactions often has no size.
      const bytes = !(amount > 0)
        ? txBytes
        : sizeOf
          ? sizeOf(cells)
          : totalOf
            ? totalOf(cells) / amount
            : txBytes;
      if (bytes < 1)
        throw new BadValue(
          `a size of ${bytes} is less than one byte. If the column is not in bytes, add its unit to the header, as in "size (MB)"`,
        );
      samples.push({
        line,
        atUs,
        untilUs,
        amount,
        txBytes: bytes,
        series: series * amountReaders.length + column,
      });
    }
    if (!time) endsUs[series] = untilUs;
    return samples;
  };
}
