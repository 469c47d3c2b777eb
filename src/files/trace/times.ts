import { quote } from "../../errors.js";
import { type DateOrder, isDateOrClock, provenOrder, readMoment } from "../dates.js";
import { isMissing, isNumber, readNumber, splitUnit } from "../numbers.js";
import { BadValue, eachOf } from "../problems.js";
import type { TraceOptions } from "../references.js";
import { readAmount, type Table } from "../table.js";
import { MICROSECONDS_IN, plainWorth } from "../units.js";
import type { Column } from "./columns.js";
import type { Layout } from "./layout.js";

const DAY_US = 8.64e10;
const NO_UNIT = /^(|utc|gmt|unix|epoch|unixtime|relative)$/;
const ROUNDED = /^\d([.,]\d{1,5})?E\+(09|1\d)$/;
const SET_UNIT = "Set the option timeUnit";

/** Reads one column's times as whole microseconds. The first row fixes their form for the rest. */
export class TimeReader {
  private kind: string | undefined;
  private order: DateOrder | undefined;
  private previousUs = Number.NaN;
  /** Microseconds in one unit of a plain number, where the scenario or the header says. */
  private readonly statedWorth: number | undefined;
  private worth: number | undefined;
  private readonly judge: ReturnType<Table["decimalJudge"]>;
  private readonly numeric: boolean;

  constructor(
    private readonly table: Table,
    private readonly layout: Layout,
    private readonly column: Column,
    options: TraceOptions,
  ) {
    const cells = layout.preview.cells(column.index);
    this.order = options.dateOrder;
    this.statedWorth = MICROSECONDS_IN.get(options.timeUnit ?? column.unit);
    this.worth = this.statedWorth;
    this.judge = table.decimalJudge(layout.preview.rows[0].line, column.index);
    // 20240518124719 is a date, unless a unit says that it is a count.
    this.numeric =
      !layout.date && isNumber(cells[0]) && (options.timeUnit !== undefined || !isDateOrClock(cells[0]));
    if (!this.numeric) return;
    this.kind = "a number";
    if (this.worth === undefined && !NO_UNIT.test(column.unit))
      throw new BadValue(`the time unit ${quote(column.unit)} is unknown. ${SET_UNIT}`);
    if (cells.every((cell) => ROUNDED.test(cell)) && new Set(cells).size < cells.length)
      throw new BadValue(
        `the time ${quote(cells[0])} was rounded by a spreadsheet. Export the column with all its digits`,
      );
  }

  /** Whether the times are dates without a zone, which may be local. */
  get mayBeLocal(): boolean {
    return this.kind === "a date without a time zone" || this.kind === "a time of day";
  }

  read(cells: string[]): number {
    const own = cells[this.column.index] ?? "";
    if (this.numeric) {
      const value = readNumber(own, this.judge);
      if (!Number.isNaN(value)) return this.scale(value);
    }
    if (isMissing(own)) throw new BadValue(`the time is missing${own && ` (${quote(own)})`}`);
    const { date } = this.layout;
    const text = date ? `${cells[date.index]} ${own}` : own;
    const moment = readMoment(text, this.decideOrder);
    if (moment === undefined) return this.readLength(text);
    this.expect(moment.kind, text);
    if (moment.kind === "a time of day" && Math.abs(moment.microseconds - this.previousUs) > DAY_US / 2)
      throw new BadValue(
        `${quote(text)} is over 12 hours from the row above, and may be on another day. Add a date column`,
      );
    this.previousUs = moment.microseconds;
    return moment.microseconds;
  }

  /** Numbers that all lie between the serial dates of 2000 and 2050 may be days or seconds. */
  checkRange(firstUs: number, lastUs: number): void {
    if (this.numeric && this.statedWorth === undefined && firstUs >= 36_526e6 && lastUs < 54_789e6)
      throw new BadValue(
        `times such as ${firstUs / 1e6} could be seconds or a spreadsheet's dates. ${SET_UNIT} to seconds or days`,
        eachOf("timeUnit", ["seconds", "days"]),
      );
  }

  private scale(value: number): number {
    this.worth ??= plainWorth(value);
    // A serial date is no finer than a millisecond.
    return this.worth === DAY_US ? Math.round(value * 8.64e7) * 1000 : Math.round(value * this.worth);
  }

  /** Times from a start, such as "90 s" or "1:30". */
  private readLength(text: string): number {
    const parts = /^(\d+):([0-5]\d(?:[.,]\d+)?)$/.exec(text);
    if (parts) {
      if (this.statedWorth !== 1e6 && this.statedWorth !== 6e7)
        throw new BadValue(
          `${quote(text)} could be hours and minutes, or minutes and seconds. ${SET_UNIT} to minutes or seconds, the unit of the last part`,
          eachOf("timeUnit", ["minutes", "seconds"]),
        );
      this.expect("a number", text);
      return this.scale(Number(parts[1]) * 60 + Number(parts[2].replace(",", ".")));
    }
    if (!isNumber(text) && !isNumber(splitUnit(text)[0]))
      throw new BadValue(
        `${quote(text)} is not a time. Use a number, or a date such as 2024-05-18T12:47:19Z`,
      );
    this.expect("a number", text);
    return Math.round(readAmount(text, "the time", MICROSECONDS_IN, this.worth ?? 1e6, this.judge));
  }

  private expect(kind: string, text: string): void {
    this.kind ??= kind;
    if (kind !== this.kind)
      throw new BadValue(`${quote(text)} is ${kind}, but the first time is ${this.kind}`);
  }

  private readonly decideOrder = (text: string): DateOrder => {
    const { date } = this.layout;
    const { line } = this.layout.preview.rows[0];
    const columns = [(date ?? this.column).index];
    this.order ??= this.table.search(line, columns, provenOrder);
    if (this.order !== undefined) return this.order;
    // Within one day the order changes nothing.
    const dayOf = (cell: string): string | undefined => /^\d+[-/]\d+[-/]\d+/.exec(cell)?.[0];
    const other = this.table.search(line, columns, (cell) =>
      dayOf(cell) === dayOf(text) ? undefined : dayOf(cell),
    );
    if (other !== undefined || this.layout.until)
      throw new BadValue(
        `${quote(text)} could have the day or the month first. Set the option dateOrder to day-first or month-first`,
        eachOf("dateOrder", ["day-first", "month-first"]),
      );
    this.order = "day-first";
    return this.order;
  };
}
