import { quote } from "../errors.js";
import { MAX_NODES } from "../scenario/schema.js";
import { type Document, isMapping } from "./document.js";
import { grouped, LIMITS } from "./limits.js";
import { isMissing, isNumber, splitUnit } from "./numbers.js";
import { BadValue, FileError, locate, located, type Warn } from "./problems.js";
import type { Row } from "./row.js";
import { isRule, isSummary, readAmount, type Table } from "./table.js";
import { fold, MICROSECONDS_IN, nameAndUnit, type Units } from "./units.js";

/** Round trips as a file gives them, with gaps, and the line of each region's row. */
export interface Pairs {
  labels: string[];
  rttMs: (number | undefined)[][];
  lines: (number | undefined)[];
}

const MS_IN: Units = new Map([...MICROSECONDS_IN].map(([name, microseconds]) => [name, microseconds / 1000]));
const UNIT_IN_TITLE =
  /(?:rtts?|trips?|times?|latency|latencies|pings?)(?:,? in | [([]|(?<=rtt)[([])(s|secs?|[µμ]s|(?:micro|nano)?seconds)(?:[)\]]|\s*$|,)/i;
const TOO_MANY = `has more than the limit of ${grouped(MAX_NODES)} regions`;

const isAmount = (cell: string): boolean =>
  isNumber(cell) || (MS_IN.has(fold(splitUnit(cell)[1])) && isNumber(splitUnit(cell)[0]));
const tidyLabel = (label: string): string => label.normalize("NFKC").replace(/\s+/g, " ").trim();
const lastWord = (label: string): string => fold(label.split(" ").at(-1) ?? "");

function readRtt(cell: string, worth: number, judge: ReturnType<Table["decimalJudge"]>): number | undefined {
  if (isMissing(cell)) return undefined;
  const ms = readAmount(cell, "the round trip", MS_IN, worth, judge);
  if (ms >= 0 && ms <= LIMITS.rttMs) return ms;
  throw new BadValue(
    `the round trip ${quote(cell)} is ${ms < 0 ? "negative" : `over the limit of ${grouped(LIMITS.rttMs)} ms`}`,
  );
}

/** Collects pairs by label, whatever the letter case. */
class PairList implements Pairs {
  labels: string[] = [];
  rttMs: (number | undefined)[][] = [];
  lines: (number | undefined)[] = [];
  private readonly indexes = new Map<string, number>();

  indexOf(label: string): number {
    const key = fold(label) || label;
    if (key === "") throw new BadValue("a region has no name");
    if (!this.indexes.has(key)) {
      if (this.labels.length === MAX_NODES) throw new BadValue(TOO_MANY);
      this.indexes.set(key, this.labels.push(tidyLabel(label)) - 1);
      this.rttMs.push([]);
    }
    return this.indexes.get(key) as number;
  }

  set(from: string, to: string, ms: number | undefined, line: number | undefined): void {
    const [row, column] = [this.indexOf(from), this.indexOf(to)];
    if (this.rttMs[row][column] !== undefined)
      throw new BadValue(`the round trip from ${quote(from)} to ${quote(to)} is given twice`);
    this.rttMs[row][column] = ms;
    this.lines[row] ??= line;
  }
}

/** `{ labels, rttMs }` as in a scenario, or `{ from: { to: ms } }`. Undefined where the object wraps a table. */
export function pairsOfDocument({ value, lineOf }: Document, path: string): Pairs | undefined {
  const pairs = new PairList();
  const entries = Object.entries(value as object);
  const [labels, rttMs] = ["labels", "rttms"].map((name) => entries.find(([key]) => fold(key) === name)?.[1]);
  const square = Array.isArray(labels) && Array.isArray(rttMs);
  if (!square && entries.some(([, item]) => Array.isArray(item))) return undefined;
  if (square && rttMs.length !== labels.length)
    throw new FileError(path, lineOf("rttMs"), `has ${labels.length} labels but ${rttMs.length} rows`);
  const rows = square ? labels.map((label, index) => [String(label), rttMs[index]]) : entries;
  for (const [index, [from, row]] of rows.entries()) {
    const line = lineOf(square ? `rttMs[${index}]` : from);
    try {
      if (index === 0) for (const [label] of rows) pairs.indexOf(label);
      if (square ? !Array.isArray(row) || row.length > labels.length : !isMapping(row))
        throw new BadValue(`expected the round trips from ${quote(from)}, got ${quote(row)}`);
      for (const [to, ms] of Object.entries(row))
        pairs.set(
          from,
          square ? String(labels[Number(to)]) : to,
          readRtt(String(ms), 1, () => "point"),
          line,
        );
    } catch (error) {
      throw locate(error, path, line);
    }
  }
  return pairs;
}

export function pairsOfTable(table: Table, warn: Warn): Pairs {
  const rows: Row[] = [];
  for (const row of table.rows()) {
    if (isRule(row) || /^(# |\/\/)/.test(row.cells[0] ?? "")) continue;
    rows.push(row);
    const columns = rows.length <= LIMITS.rowsAboveData ? pairColumns(row.cells) : undefined;
    if (columns && /latency/i.test(row.cells[columns[2]])) {
      const doubt = `${quote(row.cells[columns[2]])} is read as the round trip. If it is, name the column rtt`;
      warn(located(table.path, row.line, `${doubt}; if it is one way, set network.latencyScale to 2`));
    }
    if (columns) return listedPairs(table, row, columns);
    if (rows.length > MAX_NODES + LIMITS.rowsAboveData || row.cells.length > MAX_NODES + 10)
      throw table.error(row.line, TOO_MANY);
  }
  if (rows.length === 0) throw table.error(undefined, "is empty");
  return squarePairs(table, rows);
}

function pairColumns(header: string[]): [from: number, to: number, rtt: number] | undefined {
  if (header.length > 50) return undefined;
  const find = (names: RegExp): number =>
    header.findIndex((cell) => names.test(nameAndUnit(cell, MS_IN).join("|")));
  const from = find(/^(from|source|src|origin)(region)?\|/);
  const to = find(/^(to|destination|dst|dest|target)(region)?\|/);
  const rtt = [/^(avg|mean)?(rtt|roundtrip|roundtriptime|ping)\|/, /^(latency|avg|mean)\||^\|ms$/]
    .map(find)
    .find((at) => at >= 0);
  return from >= 0 && to >= 0 && rtt !== undefined ? [from, to, rtt] : undefined;
}

/** A row a pair: from, to, rtt. */
function listedPairs(table: Table, header: Row, [from, to, rtt]: [number, number, number]): Pairs {
  const pairs = new PairList();
  const judge = table.decimalJudge(header.line, rtt);
  const unit = nameAndUnit(header.cells[rtt], MS_IN)[1];
  let worth = MS_IN.get(unit || "ms");
  if (worth === undefined) throw table.error(header.line, `the unit ${quote(unit)} is unknown`);
  for (const row of table.rows()) {
    const { line, cells } = row;
    if (
      line < header.line ||
      cells.join() === header.cells.join() ||
      isRule(row) ||
      /^(# |\/\/)/.test(cells[0])
    )
      continue;
    if (!cells[to] && isSummary(cells.find(Boolean) ?? "")) continue;
    // A row of units may follow the header.
    if (pairs.labels.length === 0 && MS_IN.has(fold(cells[rtt] ?? ""))) {
      worth = MS_IN.get(fold(cells[rtt])) as number;
      continue;
    }
    try {
      if (cells.slice(header.cells.length).some(Boolean))
        throw new BadValue("has more cells than the header");
      pairs.set(cells[from] ?? "", cells[to] ?? "", readRtt(cells[rtt] ?? "", worth, judge), line);
    } catch (error) {
      throw locate(error, table.path, line);
    }
  }
  return pairs;
}

/** A row and a column a region. Rows may come in any order, and a table of bare numbers gets the labels 0, 1, 2... */
function squarePairs(table: Table, all: Row[]): Pairs {
  const rows = all.filter((row, index) => index === 0 || !isSummary(row.cells.find(Boolean) ?? ""));
  const valued = rows.filter(({ cells }) => cells.some(isAmount));
  if (valued.length === 0)
    throw table.error(
      rows[0].line,
      "found no round trips. Each row needs a region's name and a number for each region",
    );
  const bare = ({ cells }: Row): boolean => cells.every((cell) => isAmount(cell) || isMissing(cell));
  const width = rows.reduce((most, { cells }) => Math.max(most, cells.findLastIndex(Boolean) + 1), 0);
  const numbered = valued.length === width && hasNumbersAsLabels(valued);
  if (!numbered && valued.every(bare) && valued.length >= width - 1) {
    const body = rows.slice(rows.indexOf(valued[0]));
    const above = rows[rows.indexOf(valued[0]) - 1]?.cells;
    const named = above?.filter(Boolean).length === body.length;
    const labels = body.map((_, index) => (named ? above[index] : String(index)));
    if (body.length < width) throw table.error(body[0].line, `has ${body.length} rows but ${width} columns`);
    const triangle = body.length > 1 && (isMissing(body[0].cells[1] ?? "") || isMissing(body[1].cells[0]));
    if (triangle && !named && body.some(({ cells }, index) => /[1-9]/.test(cells[index] ?? "")))
      throw table.error(
        body[0].line,
        "this triangle may or may not include the diagonal. Name its rows and columns",
      );
    const labelled = body.map(({ line, cells }, index) => ({ line, cells: [labels[index], ...cells] }));
    const titles = rows.slice(0, rows.indexOf(valued[0]) - Number(named));
    return readSquare(table, { line: body[0].line, cells: ["", ...labels] }, labelled, 0, titles);
  }

  // The header is the row that names most of the labels found at the start, or the end, of the rows below it.
  let best = { matches: 0, at: 0, column: 0 };
  for (const column of [0, 1, width - 1]) {
    const labels = rows.map(({ cells }) => tidyLabel(cells[column] ?? ""));
    for (
      let at = 0;
      at <= Math.min(rows.indexOf(valued[0]) + 5, LIMITS.rowsAboveData, rows.length - 1);
      at++
    ) {
      const known = new Set(
        labels
          .slice(at + 1)
          .flatMap((label) =>
            label && (numbered || !isAmount(label)) ? [fold(label), lastWord(label)] : [],
          ),
      );
      const matches = rows[at].cells.filter(
        (cell) => fold(cell) && (known.has(fold(cell)) || known.has(lastWord(cell))),
      ).length;
      if (matches > best.matches) best = { matches, at, column };
    }
  }
  if (best.matches === 0)
    throw table.error(valued[0].line, "found no header that names the same regions as the rows");
  const body = rows.slice(best.at + 1).filter(({ cells }) => cells[best.column] || cells.some(isAmount));
  let { line, cells } = rows[best.at];
  // R and some scripts write no corner cell.
  if (best.column === 0 && cells.findLastIndex(Boolean) + 1 === body.length && best.matches === body.length)
    cells = ["", ...cells];
  return readSquare(table, { line, cells }, body, best.column, rows.slice(0, best.at));
}

/** The first row equals the first column in a symmetric table of bare numbers too, so that alone proves nothing. */
function hasNumbersAsLabels([header, ...body]: Row[]): boolean {
  const [corner, ...labels] = header.cells;
  if (isAmount(corner) || body.some(({ cells }, index) => cells[0] !== labels[index])) return false;
  const hasDiagonal = body.some(({ cells }, index) => isAmount(cells[index + 1] ?? ""));
  const counts = [0, 1].some((first) => body.every(({ cells }, index) => cells[0] === String(first + index)));
  return !isMissing(corner) || hasDiagonal || counts;
}

function readSquare(table: Table, header: Row, body: Row[], labelColumn: number, titles: Row[]): Pairs {
  if (body.length > MAX_NODES) throw table.error(body[MAX_NODES].line, TOO_MANY);
  const labelOf = ({ cells }: Row): string => tidyLabel(cells[labelColumn] ?? "");
  const byName = new Map<string, Row>();
  const byLastWord = new Map<string, Row | undefined>();
  for (const row of body) {
    const label = labelOf(row);
    if (label === "") throw table.error(row.line, "this row has no region's name");
    const earlier = byName.get(fold(label));
    if (earlier) throw table.error(row.line, `${quote(label)} already has a row, on line ${earlier.line}`);
    byName.set(fold(label), row);
    byLastWord.set(lastWord(label), byLastWord.has(lastWord(label)) ? undefined : row);
  }

  const columns = new Map<Row, number>();
  for (const [index, cell] of header.cells.entries()) {
    if (index === labelColumn || isSummary(cell)) continue;
    const row =
      cell === ""
        ? undefined
        : (byName.get(fold(cell)) ?? byLastWord.get(fold(cell)) ?? byName.get(lastWord(cell)));
    if (row && columns.has(row)) throw table.error(header.line, `${quote(cell)} heads two columns`);
    if (row) columns.set(row, index);
    else if (index > 0 && body.some(({ cells }) => isAmount(cells[index] ?? "")))
      throw table.error(header.line, `column ${index + 1}, ${quote(cell)}, has no row of the same name`);
  }
  for (const row of body) {
    if (row.cells.slice(header.cells.length).some(Boolean))
      throw table.error(row.line, `has ${row.cells.length} cells, but the header has ${header.cells.length}`);
    if (!columns.has(row))
      throw table.error(row.line, `${quote(labelOf(row))} has no column of the same name`);
  }

  const worth = MS_IN.get(nameAndUnit(header.cells[labelColumn] ?? "", MS_IN)[1]) ?? worthInTitles(titles);
  const judge = table.decimalJudge(body[0].line);
  const [regions, indexes] = [[...columns.keys()], [...columns.values()]];
  const rttMs = regions.map(({ line, cells }) => {
    try {
      return indexes.map((index) => readRtt(cells[index] ?? "", worth, judge));
    } catch (error) {
      throw locate(error, table.path, line);
    }
  });
  return { labels: regions.map(labelOf), rttMs, lines: regions.map(({ line }) => line) };
}

/** A title may give the unit, as "RTT (s)" and "Round trips in seconds" do and "Latency in US regions" does not. */
function worthInTitles(titles: Row[]): number {
  const text = titles.flatMap(({ cells }) => cells).join(" ");
  return MS_IN.get(fold(UNIT_IN_TITLE.exec(text)?.[1] ?? "")) ?? 1;
}
