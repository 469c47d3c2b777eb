import { quote } from "../../errors.js";
import { grouped, LIMITS } from "../limits.js";
import { BadValue, locate } from "../problems.js";
import type { TraceOptions } from "../references.js";
import type { Row } from "../row.js";
import { isRule, isSummary, readAmount, type Table } from "../table.js";
import { MICROSECONDS_IN } from "../units.js";
import { ROLES, type Role } from "./columns.js";
import type { Layout } from "./layout.js";
import { TimeReader } from "./times.js";

/** One row of a trace, as numbers. */
export interface Sample {
  line: number;
  atUs: number;
  /** NaN where the file gives no end. */
  untilUs: number;
  /** Transactions, or transactions a second. */
  amount: number;
  txBytes: number;
}

type CellReader = (cells: string[]) => number;

/** The rows of data in the file's order. `txBytes` stands in where there is no column of sizes. */
export function* readSamples(
  table: Table,
  layout: Layout,
  options: TraceOptions,
  txBytes: number,
): Generator<Sample> {
  let line = layout.sample[0].line;
  try {
    const time = new TimeReader(table, layout, layout.time, options);
    const read = rowReader(table, layout, options, time, txBytes);
    let [first, last]: (Sample | undefined)[] = [];
    let summary: Row | undefined;
    let skip = layout.skip;
    for (const row of table.rows()) {
      if (skip-- > 0) continue;
      line = row.line;
      let sample: Sample;
      try {
        if (isRemark(row, layout)) continue;
        sample = read(row);
      } catch (error) {
        // Only a row that fails is examined, which keeps the common path short.
        if (row.cells.some(isSummary) && isSummary(row.cells.find(Boolean) ?? "")) summary ??= row;
        else if (!isRule(row) && row.cells.join() !== layout.header?.join()) throw error;
        continue;
      }
      if (summary)
        throw table.error(
          summary.line,
          `${quote(summary.cells.find(Boolean))} is not a time, and data follows it`,
        );
      if (first === undefined || sample.atUs < first.atUs) first = sample;
      if (last === undefined || sample.atUs > last.atUs) last = sample;
      if (last.atUs - first.atUs > LIMITS.traceSeconds * 1e6) {
        const other = (sample === first ? last : first).line;
        throw new BadValue(
          `this time is over ${grouped(LIMITS.traceSeconds)} s, the limit, from that of line ${other}. Are they in one unit?`,
        );
      }
      yield sample;
    }
    line = layout.sample[0].line;
    if (first === undefined || last === undefined) throw new BadValue("has no rows of data");
    time.checkRange(first.atUs, last.atUs);
  } catch (error) {
    throw locate(error, table.path, line);
  }
}

/** A comment, but not a spreadsheet's error such as #N/A, nor a label such as "#12" in a column of its own. */
function isRemark({ cells }: Row, { time }: Layout): boolean {
  const [cell = ""] = cells;
  if (cell[0] !== "#" && cell[0] !== "/") return false;
  return (
    /^(#(?![A-Z/0]+[!?]?$|#+$)|\/\/)/.test(cell) && !(time.index > 0 && /^\d/.test(cells[time.index] ?? ""))
  );
}

function rowReader(
  table: Table,
  layout: Layout,
  options: TraceOptions,
  time: TimeReader,
  txBytes: number,
): (row: Row) => Sample {
  const reader = (role: Role, least: number, most: number, plainWorth = 1): CellReader | undefined => {
    const column = layout[role];
    if (column === undefined) return undefined;
    const { units } = ROLES[role];
    const worth = column.unit === "" ? plainWorth : units.get(column.unit);
    if (worth === undefined)
      throw new BadValue(`the unit ${quote(column.unit)} of the ${role} column is unknown`);
    const { line } = layout.sample[0];
    // Whole numbers show as hundreds without decimals, or as a size or count of 1.234.
    const sign = role !== "rate" && worth === 1 ? /^([1-9]\d\d|\d[.,]\d{3})$/ : /^[1-9]\d\d$/;
    const mayBeWhole = (): boolean =>
      table.search(line, [column.index], (cell) => sign.test(cell) || undefined) ?? false;
    const judge = table.decimalJudge(line, column.index, mayBeWhole);
    const what = `the ${role}`;
    return (cells) => {
      const text = cells[column.index] ?? "";
      const value = readAmount(text, what, units, worth, judge);
      if (value >= least && value <= most) return value;
      throw new BadValue(
        `${what} ${quote(text)} is ${value < least ? "negative" : `over the limit of ${grouped(most)}`}`,
      );
    };
  };
  const amountOf = reader("rate", 0, LIMITS.tps) ?? reader("count", 0, LIMITS.traceTransactions);
  const sizeOf = reader("size", 0, LIMITS.txBytes);
  const totalOf = reader("totalSize", 0, LIMITS.traceTransactions);
  const timeWorth = MICROSECONDS_IN.get(options.timeUnit ?? layout.time.unit) ?? 1e6;
  const durationOf = reader("duration", 0, LIMITS.traceSeconds * 1e6, timeWorth);
  const until =
    layout.until &&
    new TimeReader(table, layout, { ...layout.until, unit: layout.until.unit || layout.time.unit }, options);
  const width = (layout.header ?? layout.sample[0].cells).length;

  return ({ line, cells }) => {
    if (cells.length > width && cells.slice(width).some(Boolean)) {
      const hint =
        table.delimiter === ","
          ? ". If commas are decimal marks, put the numbers in quotes or use semicolons"
          : "";
      throw new BadValue(
        `has ${cells.length} cells, but the ${layout.header ? "header" : "first row"} has ${width}${hint}`,
      );
    }
    const atUs = time.read(cells);
    const untilUs = until
      ? until.read(cells)
      : durationOf
        ? atUs + Math.round(durationOf(cells))
        : Number.NaN;
    if (untilUs < atUs) throw new BadValue("the interval ends before it starts");
    if (untilUs - atUs > LIMITS.traceSeconds * 1e6)
      throw new BadValue(`the interval is longer than the limit of ${grouped(LIMITS.traceSeconds)} s`);
    const amount = amountOf ? amountOf(cells) : 1;
    // An interval without transactions often has no size.
    const size =
      amount === 0 ? txBytes : sizeOf ? sizeOf(cells) : totalOf ? totalOf(cells) / amount : txBytes;
    if (size < 1)
      throw new BadValue(
        `a size of ${size} is less than one byte. If the column is not in bytes, add its unit to the header, as in "size (MB)"`,
      );
    return { line, atUs, untilUs, amount, txBytes: size };
  };
}
