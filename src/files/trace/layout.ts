import { fold } from "../../scenario/names.js";
import { isDateOrClock } from "../dates.js";
import { LIMITS } from "../limits.js";
import { isMissing, isNumber, splitUnit } from "../numbers.js";
import { locate } from "../problems.js";
import type { TraceOptions } from "../references.js";
import type { Row } from "../row.js";
import { isRule, isSummary, type Table } from "../table.js";
import { foldUnit, MICROSECONDS_IN } from "../units.js";
import { type Amounts, columnsInUse, findAmounts } from "./amounts.js";
import { candidates, ROLES } from "./columns.js";
import { Preview } from "./preview.js";
import { findTime, type TimeColumns } from "./time-column.js";

/** What the top of a trace file says about the rest. */
export interface Layout extends TimeColumns, Amounts {
  header: string[] | undefined;
  /** The number of rows above the data. */
  skip: number;
  /** The line of the header, or else of the first row. */
  line: number;
  preview: Preview;
}

function isTime(cell = ""): boolean {
  const [number, unit] = splitUnit(cell);
  const withUnit = MICROSECONDS_IN.has(fold(unit)) && isNumber(number);
  return isNumber(cell) || isDateOrClock(cell) || withUnit || /^\d+:\d\d([.,]\d+)?$/.test(cell);
}

const isComment = ({ cells }: Row): boolean => /^(#(?![A-Z/0]+[!?]?$)|\/\/)/.test(cells[0] ?? "");
/** A series may be called "Total" too, but its rows have a time. */
const isTotals = ({ cells }: Row): boolean =>
  cells.some(isSummary) && !cells.some((cell) => isDateOrClock(cell) || /^1\d{9}(\d{3})?$/.test(cell));
const filled = ({ cells }: Row): number => cells.filter(Boolean).length;

/** The times of the first rows, in seconds. Rows without times count as a second each. */
export const previewTimes = ({ preview, time, date }: Layout, unit?: string): number[] =>
  time ? preview.seconds(time.index, unit ?? time.unit, date?.index) : [...preview.rows.keys()];

/** Joined exports repeat their header, not always with the same delimiter. */
export const repeatsHeader = ({ cells }: Row, header: string[] | undefined): boolean =>
  header !== undefined && fold(cells.join("")) === fold(header.join(""));

export function findLayout(table: Table, options: TraceOptions): Layout {
  const top: Row[] = [];
  for (const row of table.rows()) if (top.push(row) > LIMITS.rowsAboveData + 20) break;
  if (top.length === 0) throw table.error(undefined, "is empty");
  const [headerAt, firstAt] = findHeader(table, top, options);
  const header = headerAt < 0 ? undefined : top[headerAt].cells;
  const below = top.slice(firstAt);
  const units = header && below.length > 0 && isUnits(below[0]) ? below.shift() : undefined;
  const sample = below.filter(
    (row) => !isComment(row) && !isRule(row) && !isTotals(row) && !repeatsHeader(row, header),
  );
  const line = top[Math.max(headerAt, header ? 0 : firstAt)].line;
  if (sample.length === 0) throw table.error(line, "has a header but no rows of data");
  try {
    const preview = new Preview(header, sample);
    const times = findTime(preview, options);
    const amounts = findAmounts(preview.names, times, options);
    const layout: Layout = { ...times, ...amounts, header, skip: firstAt + (units ? 1 : 0), line, preview };
    for (const [, column] of columnsInUse(layout)) {
      const unit = units?.cells[column.index];
      if (unit && !/^units?$/i.test(unit)) column.unit = foldUnit(unit) || column.unit;
    }
    return layout;
  } catch (error) {
    throw locate(error, table.path, line);
  }
}

/** The positions of the header, or -1, and of the row below it. Titles and export details lie above both. */
function findHeader(table: Table, top: Row[], options: TraceOptions): [header: number, first: number] {
  const named = typeof options.time === "string" ? options.time : undefined;
  let header = -1;
  let columns: number[] = [];
  for (const [at, row] of top.entries()) {
    if (!isComment(row) && columns.some((column) => isTime(row.cells[column]))) break;
    const found = row.cells.some(isTime) ? [] : candidates(row.cells, "time", named);
    // A row of units such as "s, bytes" looks like a header too.
    if (found.length > 0 && !(header >= 0 && at === header + 1 && isUnits(row)))
      [header, columns] = [at, found];
  }
  if (header >= 0) return [header, header + 1];

  const rows = top.filter((row) => !isComment(row) && !isRule(row));
  const valued = rows.filter((row) => row.cells.some(isTime));
  if (valued.length === 0)
    throw table.error(top[0].line, `found no times in the first ${LIMITS.rowsAboveData} rows`);
  const width = valued[valued.length >> 1].cells.length;
  // "Exported, 2024-05-18" is no data, but a row whose time is damaged is.
  const isDetail = (row: Row): boolean => filled(row) <= 2 && filled(row) < width && !isTime(row.cells[0]);
  const first = valued.find((row) => !isDetail(row)) ?? valued[0];
  const above = rows[rows.indexOf(first) - 1];
  if (above === undefined) return [-1, top.indexOf(first)];
  if (above.cells.every(isMissing)) return [-1, top.indexOf(above)];
  const isHeader = filled(above) >= Math.min(2, width) && !above.cells.some(isTime);
  return [isHeader ? top.indexOf(above) : -1, top.indexOf(first)];
}

function isUnits({ cells }: Row): boolean {
  const isUnit = (cell: string): boolean =>
    Object.values(ROLES).some(({ units }) => units.has(foldUnit(cell)));
  return (
    !cells.some(isTime) && (cells.some(isUnit) || cells.every((cell) => /^(-?|[([].*[)\]])$/.test(cell)))
  );
}
