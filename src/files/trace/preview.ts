import { wordsOf } from "../../scenario/names.js";
import { isClock, isDateOrClock, provenOrder, readMoment } from "../dates.js";
import { isMissing, isNumber, readNumber, splitUnit } from "../numbers.js";
import { BadValue } from "../problems.js";
import type { Row } from "../row.js";
import { MICROSECONDS_IN, plainWorth, worthOf } from "../units.js";

export type Kind = "number" | "date" | "text" | "empty";

/** A number, perhaps with a unit. A hash or an address in hexadecimal is none. */
export const isQuantity = (cell: string): boolean =>
  !/^0x.{12}|^\d{21}/i.test(cell) && (isNumber(cell) || isNumber(splitUnit(cell)[0].replace(/ ?%$/, "")));

const SERIES_WORD =
  /^(series|metric|measurement|field|instance|host|hostname|pod|job|node|shard|server|target|worker|client|chain)$/;

/** No signed transaction is smaller. */
export const MIN_TX_BYTES = 20;

export const total = (values: number[]): number => values.reduce((sum, value) => sum + (value || 0), 0);

export const spread = (values: number[]): number => Math.max(...values) / Math.min(...values);

export const neverFalls = (values: number[]): boolean =>
  values.every((value, index) => index === 0 || value >= values[index - 1]);

export const isOrdered = (values: number[]): boolean =>
  values[0] !== values.at(-1) && (neverFalls(values) || neverFalls(values.toReversed()));

/** The first rows of data, read loosely. They raise doubts, and no value of a trace comes from here. */
export class Preview {
  /** The header, or an empty name for each column. */
  readonly names: string[];
  readonly kinds: Kind[];

  constructor(
    readonly header: string[] | undefined,
    readonly rows: Row[],
  ) {
    this.names = header ?? rows[0].cells.map(() => "");
    this.kinds = this.names.map((_, index) => {
      const cells = this.cells(index).filter((cell) => !isMissing(cell));
      const mostly = (test: (cell: string) => boolean): boolean =>
        cells.filter(test).length > cells.length / 2;
      if (cells.length === 0) return "empty";
      return mostly(isQuantity) ? "number" : mostly(isDateOrClock) ? "date" : "text";
    });
  }

  get indexes(): number[] {
    return [...this.names.keys()];
  }

  cells(index: number): string[] {
    return this.rows.map(({ cells }) => cells[index] ?? "");
  }

  /** NaN where a cell has no number. */
  numbers(index: number): number[] {
    return this.cells(index).map((cell) =>
      readNumber(isNumber(cell) ? cell : splitUnit(cell)[0], (text) =>
        text.includes(".") ? "point" : "comma",
      ),
    );
  }

  /** The numbers of two columns, in the rows where both are above 0. */
  positivePairs(first: number, second: number): [number[], number[]] {
    const [a, b] = [this.numbers(first), this.numbers(second)];
    const isKept = (_: number, at: number): boolean => a[at] > 0 && b[at] > 0;
    return [a.filter(isKept), b.filter(isKept)];
  }

  /** Whether a column goes up by 1 a row, as a height or a sequence number does. */
  numbersRows(index: number): boolean {
    const values = this.numbers(index);
    return values.length > 2 && values.every((value, at) => value === values[0] + at);
  }

  isWhole(index: number): boolean {
    return this.cells(index).every((cell) => !/[.,]\d*[1-9]/.test(cell.replace(/,(?=\d{3}\b)/g, "")));
  }

  /** A column as times, with the days of another if given. NaN where a cell is none. */
  seconds(index: number, unit = "", dateIndex?: number): number[] {
    const texts = this.rows.map(({ cells }) =>
      dateIndex === undefined ? (cells[index] ?? "") : `${cells[dateIndex]} ${cells[index]}`,
    );
    const order = texts.map(provenOrder).find(Boolean) ?? "month-first";
    return texts.map((text) => {
      try {
        const moment = readMoment(text, () => order);
        if (moment) return moment.microseconds / 1e6;
      } catch (error) {
        if (!(error instanceof BadValue)) throw error;
      }
      const parts = /^(\d+):(\d\d)$/.exec(text);
      if (parts) return Number(parts[1]) * 60 + Number(parts[2]);
      const [number, own] = isNumber(text) ? [text, unit] : splitUnit(text);
      const value = readNumber(number, (cell) => (cell.includes(".") ? "point" : "comma"));
      return (value * (worthOf(own, MICROSECONDS_IN) ?? plainWorth(value))) / 1e6;
    });
  }

  /** Whether a column holds dates, or Unix times from 2001 to 2096 that lie within a few years. */
  isAbsolute(index: number): boolean {
    if (this.kinds[index] === "date") return !this.cells(index).some(isClock);
    if (this.kinds[index] !== "number") return false;
    const times = this.seconds(index).filter(Number.isFinite);
    const [first, last] = [Math.min(...times), Math.max(...times)];
    return first >= 1e9 && last < 4e9 && first < last && (isOrdered(times) || last - first < 1e7);
  }

  /** Whether a header such as "Series" or "instance" says that the column tells series apart. */
  namesSeries(index: number): boolean {
    if (this.header === undefined) return this.kinds[index] === "text" && index === this.names.length - 1;
    const words = wordsOf(this.names[index]).filter((word) => !/^(|name|id|label)$/.test(word));
    return words.length === 1 && SERIES_WORD.test(words[0]) && this.kinds[index] !== "empty";
  }

  /** The rows, by position, of the series that has the most. Labels that mostly differ name no series. */
  longestSeries(): number[] {
    const labels = this.indexes.filter(
      (index) =>
        (this.kinds[index] === "text" || this.namesSeries(index)) &&
        new Set(this.cells(index)).size <= this.rows.length / 2,
    );
    const groups = new Map<string, number[]>();
    for (const [at, { cells }] of this.rows.entries()) {
      const key = labels.map((index) => cells[index]).join("\n");
      groups.set(key, [...(groups.get(key) ?? []), at]);
    }
    return [...groups.values()].reduce((longest, next) => (next.length > longest.length ? next : longest));
  }

  /** The seconds between rows, if they come at a steady pace as a chart's samples do. Some may be missing. */
  paceSeconds(times: number[]): number | undefined {
    const series = this.longestSeries().map((at) => times[at]);
    const orders = [times, times.toSorted((a, b) => a - b), series.length > 2 ? series : []];
    return orders.map(steadyStep).find(Boolean);
  }
}

function steadyStep(times: number[]): number | undefined {
  const known = times.filter(Number.isFinite);
  const steps = known.slice(1).map((time, index) => Math.abs(time - known[index]));
  const usual = steps.toSorted((a, b) => a - b)[(steps.length - 1) >> 1];
  // Months differ by a tenth. Whole seconds are often one apart by chance, so a short step needs more proof.
  const share = steps.filter((step) => Math.abs(step - usual) <= 0.11 * usual).length / steps.length;
  return usual > 0 && share >= (usual >= 2 ? 0.6 : 0.9) ? usual : undefined;
}
