// Reads a table of measured runs.

import { dirname } from "node:path";
import { InputError, quote } from "../../src/errors.js";
import { findKey, type KeyValues, nearestKey, readValue } from "../../src/files/dotted-keys.js";
import { LIMITS, MB } from "../../src/files/limits.js";
import { type DecimalMark, isMissing, isNumber, readNumber } from "../../src/files/numbers.js";
import { BadValue, locate } from "../../src/files/problems.js";
import type { TableOptions } from "../../src/files/references.js";
import type { Row } from "../../src/files/row.js";
import { isRule, isSummary, readAmount, Table } from "../../src/files/table.js";
import { TextFile } from "../../src/files/text.js";
import { MICROSECONDS_IN, RATE_IN, type Units } from "../../src/files/units.js";
import { fold } from "../../src/scenario/names.js";
import { METRICS, type Measured, type Metric } from "./loss.js";

export const MAX_ROWS = 1000;
const MAX_BYTES = 10 * MB;

/** One measured run. */
export interface Measurement {
  /** How the run differed from the scenario. */
  values: KeyValues;
  throughputTps?: number | Measured;
  /** The mean. */
  latencyMs?: number | Measured;
  heldOut?: boolean;
  /** Where it stands, for messages. */
  line?: number;
}

export interface MeasurementsFile {
  rows: Measurement[];
  /** Paths in the rows are relative to it. */
  folder: string;
}

const UNITS: Record<Metric, Units> = {
  throughputTps: RATE_IN,
  latencyMs: new Map([...MICROSECONDS_IN].map(([unit, worth]) => [unit, worth / 1000])),
};
const FIGURES = METRICS.flatMap((metric) => [metric, `${metric}.low`, `${metric}.high`]);
const OWN_COLUMNS = [...FIGURES, "heldOut", "note"];

function columnOf(header: string): string | undefined {
  const name = fold(header).replace(/^latencymsmean$/, "latencyms");
  return OWN_COLUMNS.find((own) => fold(own) === name) ?? findKey(header);
}

/** The first row that names a measured figure, or else the one that comes nearest to a header. */
function findHeader(table: Table, rows: Row[]): Row {
  const top = rows.slice(0, LIMITS.rowsAboveData);
  const namesFigure = ({ cells }: Row): boolean =>
    cells.some((cell) => FIGURES.includes(columnOf(cell) ?? ""));
  const header = top.find(namesFigure);
  if (header) return header;
  const nearest = top.find(({ cells }) => cells.some(columnOf));
  if (nearest) columnsOf(table, nearest);
  throw table.error(nearest?.line, "expected a header with a column throughputTps or latencyMs");
}

function columnsOf(table: Table, { line, cells }: Row): (string | undefined)[] {
  const columns = cells.map((cell) => {
    const column = columnOf(cell);
    if (column !== undefined || cell === "") return column;
    const hint = `${nearestKey(cell, OWN_COLUMNS)} A column for remarks is called note.`;
    throw table.error(line, `unknown column ${quote(cell)}. ${hint}`);
  });
  const twice = columns.find(
    (column, index) => column && column !== "note" && columns.indexOf(column) < index,
  );
  if (twice) throw table.error(line, `the column ${twice} is given twice`);
  return columns;
}

function readFlag(text: string): boolean {
  if (/^(true|yes|y|x|1)$/i.test(text)) return true;
  if (/^(false|no|n|0|-|)$/i.test(text)) return false;
  throw new BadValue(`heldOut ${quote(text)} is neither true nor false`);
}

type Judge = (text: string) => DecimalMark;

function readRow({ line, cells }: Row, columns: (string | undefined)[], judges: Judge[]): Measurement {
  const row: Measurement = { values: {}, line };
  const figures = new Map<string, number>();
  for (const [index, text] of cells.entries()) {
    const column = columns[index];
    if (column === undefined && text !== "" && !text.startsWith("#"))
      throw new BadValue(`${quote(text)} stands in column ${index + 1}, which has no name`);
    if (column === "heldOut") row.heldOut = readFlag(text);
    else if (column === undefined || column === "note" || isMissing(text)) continue;
    else if (FIGURES.includes(column))
      figures.set(column, readAmount(text, column, UNITS[column.split(".")[0] as Metric], 1, judges[index]));
    else row.values[column] = isNumber(text) ? readNumber(text, judges[index]) : readValue(text);
  }
  if (columns.includes("heldOut")) row.heldOut ??= false;
  for (const metric of METRICS) {
    const [value, low, high] = ["", ".low", ".high"].map((end) => figures.get(metric + end));
    if ((low === undefined) !== (high === undefined))
      throw new BadValue(`a range needs both ${metric}.low and ${metric}.high`);
    if (value !== undefined && low !== undefined)
      throw new BadValue(`${metric} is given as a value and as a range. Keep one`);
    row[metric] = low === undefined || high === undefined ? value : { low, high };
  }
  return row;
}

/** Reads CSV, TSV, JSON or JSON Lines whose columns are scenario keys and measured figures. */
export function readMeasurements(options: string | TableOptions): MeasurementsFile {
  const given = typeof options === "string" ? { file: options } : options;
  const table = new Table(new TextFile(given.file, MAX_BYTES, given.encoding), given);
  const all = [...table.rows(true)].filter((row) => !isRule(row) && !row.cells[0].startsWith("#"));
  const header = findHeader(table, all);
  const columns = columnsOf(table, header);
  const data = all
    .slice(all.indexOf(header) + 1)
    .filter(({ cells }) => !isSummary(cells[0]) && cells.join() !== header.cells.join());
  if (data.length === 0) throw table.error(header.line, "has a header and no rows");
  const judges = columns.map((_, index) => table.decimalJudge(data[0].line, index));
  const rows = data.map((row) => {
    try {
      return readRow(row, columns, judges);
    } catch (error) {
      throw locate(error instanceof InputError ? new BadValue(error.message) : error, table.path, row.line);
    }
  });
  return { rows, folder: dirname(given.file) };
}
