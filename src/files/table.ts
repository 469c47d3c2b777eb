import { quote } from "../errors.js";
import { delimitedRows, sniffDelimiter } from "./delimited.js";
import { jsonRows, listsOf } from "./json-rows.js";
import { LIMITS } from "./limits.js";
import {
  ambiguousNumber,
  type DecimalMark,
  isMissing,
  provenMark,
  readNumber,
  splitUnit,
} from "./numbers.js";
import { BadValue, type Choice, eachOf, FileError } from "./problems.js";
import type { TableOptions } from "./references.js";
import type { Row } from "./row.js";
import type { TextFile } from "./text.js";
import { MICROSECONDS_IN, type Units, worthOf } from "./units.js";

const JSON_START = /^\s*(\/\/.*\s+|\/\*[^*]*\*\/\s*)*(\{\s*["}/]|\[\s*[[\]{"\d/-])/;

const YAML_LINE = /^\s*(- +)?["']?[\w./ -]+["']?:( |$)|^\s*- |^---/;

function isYaml(start: string): boolean {
  const lines = start.split("\n", 2 * LIMITS.rowsAboveData).filter((line) => !/^\s*(#|$)/.test(line));
  // Export details above a table look like YAML too, so the last line counts apart.
  const tail = lines.slice(-2).filter((line) => YAML_LINE.test(line));
  return tail.length > 0 && lines.filter((line) => YAML_LINE.test(line)).length > 0.8 * lines.length;
}

/** Rows of text cells from CSV, TSV, JSON or JSON Lines. The content decides which, not the extension. */
export class Table {
  readonly path: string;
  /** Undefined for JSON. */
  readonly delimiter: string | undefined;
  /** Whether some reading stopped at `maxRows`. */
  partial = false;

  constructor(
    private readonly file: TextFile,
    private readonly options: TableOptions,
    private readonly maxRows = Number.POSITIVE_INFINITY,
  ) {
    this.path = file.path;
    const [start = ""] = file.chunks();
    const json =
      JSON_START.test(start.slice(0, 2000)) ||
      (/\.(nd)?jsonl?(\.gz)?$/i.test(file.path) && /^\s*[[{]/.test(start));
    if (/^\s*<(!doctype|html|\?xml)/i.test(start)) throw this.error(1, "is HTML or XML, not a table");
    if (!json && isYaml(start))
      throw this.error(
        undefined,
        "is YAML, which is not read as a trace or a matrix. Save its numbers as CSV or JSON",
      );
    this.delimiter = json ? undefined : (options.delimiter ?? sniffDelimiter(start));
  }

  /** Reads the file again at each call, so that memory stays bounded. A list in a JSON row is a cell if `keepLists`. */
  rows(keepLists = false): Generator<Row> {
    const rows =
      this.delimiter === undefined
        ? jsonRows(this.file, this.options.rows, keepLists)
        : delimitedRows(this.file, this.delimiter);
    return Number.isFinite(this.maxRows) ? this.firstOf(rows) : rows;
  }

  private *firstOf(rows: Generator<Row>): Generator<Row> {
    let count = 0;
    for (const row of rows) {
      if (++count > this.maxRows) {
        this.partial = true;
        return;
      }
      yield row;
    }
  }

  /** JSON that has no table where one is expected may have one in another list. Adds those as choices. */
  withOtherLists(error: unknown): unknown {
    const open = this.delimiter === undefined && this.options.rows === undefined;
    if (!open || !(error instanceof FileError) || error.choices.length > 0) return error;
    const lists = listsOf(this.file);
    if (lists.length > 0 && !error.reason.includes("option rows"))
      error.message += ". If the rows are in another list, name it in the option rows";
    error.choices.push(...eachOf("rows", lists));
    return error;
  }

  error(line: number | undefined, cause: string, choices?: Choice[]): FileError {
    return new FileError(this.path, line, cause, choices);
  }

  /** The first thing that `prove` finds in these columns, or in any, from a line on. */
  search<Found>(
    fromLine: number,
    columns: number[] | undefined,
    prove: (cell: string) => Found | undefined,
  ): Found | undefined {
    for (const { line, cells } of this.rows()) {
      if (line < fromLine || cells[0]?.startsWith("#")) continue;
      for (const column of columns ?? cells.keys()) {
        const found = prove(cells[column] ?? "");
        if (found !== undefined) return found;
      }
    }
    return undefined;
  }

  /**
   * Decides values such as 1,234 by the other values of their column, and failing that by the whole table.
   * Where `mayBeWhole` finds that the column looks like whole numbers, 1.234 is no fraction without proof.
   */
  decimalJudge(fromLine: number, column?: number, mayBeWhole = () => false): (text: string) => DecimalMark {
    let mark = this.options.decimal;
    let [searched, whole] = [false, false];
    return (text) => {
      const point = text.includes(".");
      if (point && this.delimiter === undefined) return "point";
      if (mark === undefined && !searched) {
        if (column !== undefined) mark = this.search(fromLine, [column], provenMark);
        whole = mark === undefined && mayBeWhole();
        mark ??= this.search(fromLine, undefined, provenMark);
        searched = true;
      }
      const doubtful = whole && mark !== (point ? "comma" : "point");
      if (mark !== undefined && !doubtful) return mark;
      // Only a file with semicolons is likely to come from where a point groups thousands.
      if (point && this.delimiter !== ";" && !doubtful) return "point";
      throw ambiguousNumber(
        text,
        'Set the option decimal to "point" or "comma"',
        eachOf("decimal", ["point", "comma"]),
      );
    };
  }
}

/**
 * Reads a cell as an amount in the base unit. A unit in the cell overrides `worth`, that of its column,
 * and a length of time may read "1m30s".
 */
export function readAmount(
  text: string,
  what: string,
  units: Units,
  worth: number,
  judge: (text: string) => DecimalMark,
): number {
  const value = readNumber(text, judge);
  if (!Number.isNaN(value)) return value * worth;
  const [number, unit] = splitUnit(text);
  const amount = readNumber(number, judge) * (worthOf(unit, units) ?? Number.NaN);
  if (!Number.isNaN(amount)) return amount;
  const parts =
    units === MICROSECONDS_IN && text !== "" ? /^(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?$/.exec(text) : null;
  if (parts) return parts.slice(1).reduce((sum, part = "0") => sum * 60 + Number(part) * 1e6, 0);
  throw new BadValue(
    isMissing(text)
      ? `${what} is missing${text && ` (${quote(text)})`}`
      : `${what} ${quote(text)} is not a number`,
  );
}

/** A line of dashes under a header, as Markdown and database shells print. */
export const isRule = ({ cells }: Row): boolean => /^[-+=:]*---[-+=:]*$/.test(cells.join(""));

export const isSummary = (cell: string): boolean =>
  /^((grand |sub)?totals?|sum|average|avg|mean|median|min|max):?$|^\(\d+ rows?\)$/i.test(cell);
