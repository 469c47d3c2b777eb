import { quote } from "../../errors.js";
import { fold } from "../../scenario/names.js";
import { MAX_NODES } from "../../scenario/schema.js";
import { grouped, LIMITS } from "../limits.js";
import { type DecimalMark, isMissing } from "../numbers.js";
import { BadValue } from "../problems.js";
import { readAmount } from "../table.js";
import { MICROSECONDS_IN, type Units } from "../units.js";

/** Why a pair has no value. It stops the reading only if both regions are in use. */
export interface Fault {
  line: number | undefined;
  cause: string;
}

export type Cell = number | Fault | undefined;

/** Delays as a file gives them, with gaps, and the line of each region's row. */
export interface Pairs {
  labels: string[];
  cells: Cell[][];
  lines: (number | undefined)[];
  /** The titles, headers and keys around the numbers, which may say what those are. */
  captions: string[];
  /** The columns or keys that played no part. */
  ignored: string[];
}

export const MS_IN: Units = new Map(
  [...MICROSECONDS_IN].map(([name, microseconds]) => [name, microseconds / 1000]),
);
export const TOO_MANY = `has more than the limit of ${grouped(MAX_NODES)} regions`;
const MAX_FAULTS = 10_000;

export const tidyLabel = (label: string): string => label.normalize("NFKC").replace(/\s+/g, " ").trim();

/** Reads cells as ms, of which a plain number has `worth`. */
export function cellReader(
  worth: number,
  judge: (text: string) => DecimalMark,
): (text: string, line: number | undefined) => Cell {
  let faults = 0;
  return (text, line) => {
    if (isMissing(text)) return undefined;
    try {
      const ms = readAmount(text, "the round trip", MS_IN, worth, judge);
      if (ms >= 0 && ms <= LIMITS.rttMs) return ms;
      throw new BadValue(
        `the round trip ${quote(text)} is ${ms < 0 ? "negative" : `over the limit of ${grouped(LIMITS.rttMs)} ms`}`,
      );
    } catch (error) {
      if (!(error instanceof BadValue) || error.choices.length > 0 || ++faults > MAX_FAULTS) throw error;
      return { line, cause: error.message };
    }
  };
}

/** Collects pairs by label, whatever the letter case. */
export class PairList implements Pairs {
  labels: string[] = [];
  cells: Cell[][] = [];
  lines: (number | undefined)[] = [];
  captions: string[] = [];
  ignored: string[] = [];
  private readonly indexes = new Map<string, number>();

  indexOf(label: string): number {
    const key = fold(label) || label;
    if (key === "") throw new BadValue("a region has no name");
    if (!this.indexes.has(key)) {
      if (this.labels.length === MAX_NODES) throw new BadValue(TOO_MANY);
      this.indexes.set(key, this.labels.push(tidyLabel(label)) - 1);
      this.cells.push([]);
    }
    return this.indexes.get(key) as number;
  }

  set(from: string, to: string, cell: Cell, line: number | undefined): void {
    const [row, column] = [this.indexOf(from), this.indexOf(to)];
    const known = this.cells[row][column];
    const twice = { line, cause: `the round trip from ${quote(from)} to ${quote(to)} is given twice` };
    this.cells[row][column] = known === undefined ? cell : typeof known === "number" ? twice : known;
    this.lines[row] ??= line;
  }
}
