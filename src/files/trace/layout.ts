import { quote } from "../../errors.js";
import { isClock, isDateOrClock } from "../dates.js";
import { LIMITS } from "../limits.js";
import { isMissing, isNumber, readNumber, splitUnit } from "../numbers.js";
import { BadValue, locate, located, type Warn } from "../problems.js";
import type { TraceOptions } from "../references.js";
import type { Row } from "../row.js";
import { isRule, isSummary, type Table } from "../table.js";
import { fold, foldUnit, MICROSECONDS_IN } from "../units.js";
import { type Column, candidates, findColumn, ROLES, type Role } from "./columns.js";

/** What the top of a trace file says about the rest. */
export interface Layout extends Partial<Record<Role, Column>> {
  time: Column;
  /** A column of days, where the time column holds only the time of day. */
  date?: Column;
  header: string[] | undefined;
  /** The number of rows above the data. */
  skip: number;
  /** The first rows of data. */
  sample: Row[];
}

/** Numbers under these names say nothing about the load. */
const BYSTANDERS =
  /^(|unnamed0|.*(id|index|hash|nonce|node|number|height|block|fee|price|gas|gasused)|n|no|seq|from|to|sender)$/;
const BLOCK_COLUMNS = /^(block|height|blockheight|blocknumber|number)$/;

function isTime(cell = ""): boolean {
  const [number, unit] = splitUnit(cell);
  const withUnit = MICROSECONDS_IN.has(fold(unit)) && isNumber(number);
  return isNumber(cell) || isDateOrClock(cell) || withUnit || /^\d+:\d\d([.,]\d+)?$/.test(cell);
}

const isComment = ({ cells }: Row): boolean => /^(#(?![A-Z/0]+[!?]?$)|\/\/)/.test(cells[0] ?? "");
const filled = ({ cells }: Row): number => cells.filter(Boolean).length;

export function findLayout(table: Table, options: TraceOptions, warn: Warn): Layout {
  const top: Row[] = [];
  for (const row of table.rows()) if (top.push(row) > LIMITS.rowsAboveData + 20) break;
  if (top.length === 0) throw table.error(undefined, "is empty");
  const [headerAt, firstAt] = findHeader(table, top, options);
  const header = headerAt < 0 ? undefined : top[headerAt].cells;
  const below = top.slice(firstAt);
  const units = header && below.length > 0 && isUnits(below[0]) ? below.shift() : undefined;
  const sample = below.filter((row) => !isComment(row) && !isRule(row) && !row.cells.some(isSummary));
  const line = top[Math.max(headerAt, header ? 0 : firstAt)].line;
  if (sample.length === 0) throw table.error(line, "has a header but no rows of data");
  try {
    const names = header ?? sample[0].cells.map(() => "");
    const alone = names.length === 1 && options.time === undefined;
    const time =
      findColumn(names, "time", options) ?? (header && !alone ? undefined : { index: 0, unit: "" });
    if (time === undefined) {
      const listed = names.filter(Boolean).slice(0, 30).map(quote).join(", ");
      throw new BadValue(`found no column of times among ${listed}. Name it in the option time`);
    }
    const layout: Layout = { time, header, skip: firstAt + (units ? 1 : 0), sample };
    const date = names.findIndex((name) => /^(date|day)(utc)?$/.test(fold(name)));
    if (date >= 0 && date !== time.index && /^\d+:\d\d/.test(sample[0].cells[time.index] ?? ""))
      layout.date = { index: date, unit: "" };
    findAmounts(layout, names, options);
    for (const role of Object.keys(ROLES) as Role[]) {
      const column = layout[role];
      const unit = column && units?.cells[column.index];
      if (column && unit && !/^units?$/i.test(unit)) column.unit = foldUnit(unit) || column.unit;
    }
    const doubt = doubtAbout(layout, options);
    if (doubt) warn(located(table.path, line, doubt));
    return layout;
  } catch (error) {
    throw locate(error, table.path, line);
  }
}

/** The positions of the header, or -1, and of the row below it. Titles and export details lie above both. */
function findHeader(table: Table, top: Row[], options: TraceOptions): [header: number, first: number] {
  const named = typeof options.time === "number" ? undefined : options.time;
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

function findAmounts(layout: Layout, names: string[], options: TraceOptions): void {
  const free = names.map((name, index) =>
    index === layout.time.index || index === layout.date?.index ? "" : name,
  );
  const find = (role: Role): Column | undefined => {
    const column = findColumn(free, role, options);
    if (column?.index === layout.time.index)
      throw new BadValue(`column ${column.index + 1} cannot be both the time and the ${role}`);
    return column;
  };
  if (options.rate && options.count) throw new BadValue("the options rate and count exclude each other");
  layout.rate = options.count ? undefined : find("rate");
  layout.count = options.rate ? undefined : find("count");
  if (layout.rate && layout.count) {
    const [rate, count] = [layout.rate, layout.count].map(({ index }) => quote(names[index]));
    throw new BadValue(`both ${rate} and ${count} could be the load. Name one in the option rate or count`);
  }
  layout.size = options.totalSize ? undefined : find("size");
  if (layout.count && !layout.size) layout.totalSize = find("totalSize");
  if (layout.rate || layout.count) {
    layout.until = options.duration ? undefined : find("until");
    if (!layout.until) layout.duration = find("duration");
  }
  for (const role of ["size", "totalSize", "until", "duration"] as const)
    if (options[role] && !layout[role])
      throw new BadValue(`the option ${role} does not go with the other columns`);
  if (layout.count && layout.size && !options.size && names.some((name) => BLOCK_COLUMNS.test(fold(name)))) {
    const name = quote(names[layout.size.index]);
    throw new BadValue(
      `${name} could be the size of a transaction or of a block. Name it in the option size or totalSize`,
    );
  }
}

/** Numbers in a column that nothing explains may be sizes or rates. That is refused where a rate is likely. */
function doubtAbout(layout: Layout, options: TraceOptions): string | undefined {
  const { time, header, sample } = layout;
  if (layout.size || layout.rate || layout.count || options.size === false) return undefined;
  const unexplained = [...sample[0].cells.keys()].filter(
    (index) =>
      index !== time.index &&
      isNumber(sample[0].cells[index]) &&
      !(
        header &&
        (BYSTANDERS.test(fold(header[index] ?? "")) ||
          candidates([header[index]], "time", undefined).length > 0)
      ),
  );
  if (unexplained.length === 0) return undefined;
  const listed = unexplained.slice(0, 10).map((index) => (header ? quote(header[index]) : index + 1));
  const columns = `column${listed.length > 1 ? "s" : ""} ${listed.join(", ")}`;
  const fix = `Name a column in the option size, rate or count, as in { file: ..., size: ${listed.length > 1 ? "..." : listed[0]} }, or set size: false`;
  if (
    sample[0].cells.filter(Boolean).length === 2 ||
    isRegular(sample.map(({ cells }) => cells[time.index] ?? ""))
  )
    throw new BadValue(`${columns} could hold sizes, rates or counts. ${fix}`);
  return `${columns} ignored: each row is read as one transaction of workload.txBytes. ${fix}`;
}

/** Whether times step evenly by a second or more, as samples of a rate do. */
function isRegular(cells: string[]): boolean {
  const times = cells.map((cell) =>
    isClock(cell)
      ? Date.parse(`1970-01-01T${cell}Z`)
      : isNumber(cell)
        ? readNumber(cell, () => "point")
        : Date.parse(cell),
  );
  const step = times[1] - times[0];
  return Math.abs(step) >= 1 && times.every((time, index) => time === times[0] + index * step);
}
