// Matrices in tables: a row and a column a region, or else a list of pairs.
import { quote } from "../../errors.js";
import { fold } from "../../scenario/names.js";
import { MAX_NODES } from "../../scenario/schema.js";
import { LIMITS } from "../limits.js";
import { isMissing, isNumber, splitUnit } from "../numbers.js";
import { locate, type Remark } from "../problems.js";
import type { MatrixOptions } from "../references.js";
import type { Row } from "../row.js";
import { isSummary, type Table } from "../table.js";
import { nameAndUnit } from "../units.js";
import { pickElement, splitCell } from "./elements.js";
import { headsPairs, isNote, listedPairs } from "./listed.js";
import { type Cell, cellReader, type Fault, MS_IN, type Pairs, TOO_MANY, tidyLabel } from "./pairs.js";

const UNIT_IN_TITLE =
  /(?:rtts?|trips?|times?|latency|latencies|pings?)(?:,? in | [([]|(?<=rtt)[([])(s|secs?|[µμ]s|(?:micro|nano)?seconds)(?:[)\]]|\s*$|,)/i;

const isAmount = (cell: string): boolean =>
  isNumber(cell) || (MS_IN.has(fold(splitUnit(cell)[1])) && isNumber(splitUnit(cell)[0]));
const lastWord = (label: string): string => fold(label.split(" ").at(-1) ?? "");

export function pairsOfTable(table: Table, options: MatrixOptions, remark: Remark): Pairs {
  try {
    return findPairs(table, options, remark);
  } catch (error) {
    throw table.withOtherLists(error);
  }
}

function findPairs(table: Table, options: MatrixOptions, remark: Remark): Pairs {
  const rows: Row[] = [];
  const comments: string[] = [];
  for (const row of table.rows()) {
    if (isNote(row)) {
      if (rows.length === 0 && comments.length < LIMITS.rowsAboveData) comments.push(row.cells.join(" "));
      continue;
    }
    if (rows.length < LIMITS.rowsAboveData && headsPairs(row)) {
      const pairs = listedPairs(table, row, options, remark);
      pairs.captions.push(...comments, ...rows.map(({ cells }) => cells.join(" ")));
      return pairs;
    }
    rows.push(row);
    if (rows.length > MAX_NODES + LIMITS.rowsAboveData || row.cells.length > MAX_NODES + 10)
      throw table.error(row.line, TOO_MANY);
  }
  if (rows.length === 0) throw table.error(undefined, "is empty");
  const pairs = squarePairs(table, withElements(table, rows, options), options);
  pairs.captions.push(...comments);
  return pairs;
}

/** Where cells mostly hold several values, the one that the options pick. */
function withElements(table: Table, rows: Row[], { element }: MatrixOptions): Row[] {
  const last = rows.slice(-3).flatMap(({ cells }) => cells);
  const lists = last.filter(splitCell).length;
  if (element === undefined && (lists === 0 || lists < last.filter(isAmount).length)) return rows;
  return rows.map(({ line, cells }) => {
    try {
      return { line, cells: cells.map((cell) => pickElement(splitCell(cell) ?? cell, element)) };
    } catch (error) {
      throw locate(error, table.path, line);
    }
  });
}

/** A row and a column a region. Rows may come in any order, and a table of bare numbers gets the labels 0, 1, 2... */
function squarePairs(table: Table, all: Row[], options: MatrixOptions): Pairs {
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
    if (body.length < width)
      throw table.error(
        body[0].line,
        `has ${body.length} rows but ${width} columns, and no names for its rows`,
      );
    const triangle = body.length > 1 && (isMissing(body[0].cells[1] ?? "") || isMissing(body[1].cells[0]));
    if (triangle && !named && body.some(({ cells }, index) => /[1-9]/.test(cells[index] ?? "")))
      throw table.error(
        body[0].line,
        "this triangle may or may not include the diagonal. Name its rows and columns",
      );
    const labelled = body.map(({ line, cells }, index) => ({ line, cells: [labels[index], ...cells] }));
    const titles = rows.slice(0, rows.indexOf(valued[0]) - Number(named));
    return readSquare(table, { line: body[0].line, cells: ["", ...labels] }, labelled, 0, titles, options);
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
  return readSquare(table, { line, cells }, body, best.column, rows.slice(0, best.at), options);
}

/** The first row equals the first column in a symmetric table of bare numbers too, so that alone proves nothing. */
function hasNumbersAsLabels([header, ...body]: Row[]): boolean {
  const [corner, ...labels] = header.cells;
  if (isAmount(corner) || body.some(({ cells }, index) => cells[0] !== labels[index])) return false;
  const hasDiagonal = body.some(({ cells }, index) => isAmount(cells[index + 1] ?? ""));
  const counts = [0, 1].some((first) => body.every(({ cells }, index) => cells[0] === String(first + index)));
  return !isMissing(corner) || hasDiagonal || counts;
}

function readSquare(
  table: Table,
  header: Row,
  body: Row[],
  labelColumn: number,
  titles: Row[],
  options: MatrixOptions,
): Pairs {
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
  /** Regions with a column but no row. */
  const rowless: [label: string, fault: Fault][] = [];
  const ignored: string[] = [];
  for (const [index, cell] of header.cells.entries()) {
    if (index === labelColumn || isSummary(cell)) continue;
    const row =
      cell === ""
        ? undefined
        : (byName.get(fold(cell)) ?? byLastWord.get(fold(cell)) ?? byName.get(lastWord(cell)));
    if (row && columns.has(row)) throw table.error(header.line, `${quote(cell)} heads two columns`);
    if (row) columns.set(row, index);
    else if (index > 0 && body.some(({ cells }) => isAmount(cells[index] ?? "")))
      rowless.push([
        tidyLabel(cell),
        { line: header.line, cause: `column ${index + 1}, ${quote(cell)}, has no row of the same name` },
      ]);
    else if (cell !== "" && index > 0) ignored.push(cell);
  }
  for (const row of body) {
    if (row.cells.slice(header.cells.length).some(Boolean))
      throw table.error(row.line, `has ${row.cells.length} cells, but the header has ${header.cells.length}`);
  }
  const nameless = rowless.find(([label]) => label === "");
  if (nameless) throw table.error(header.line, nameless[1].cause);

  const corner = header.cells[labelColumn] ?? "";
  const worth = MS_IN.get(options.unit ?? nameAndUnit(corner, MS_IN)[1]) ?? worthInTitles(titles);
  const read = cellReader(worth, table.decimalJudge(body[0].line));
  const [regions, indexes] = [[...columns.keys()], [...columns.values()]];
  const partial = [
    ...rowless,
    ...body
      .filter((row) => !columns.has(row))
      .map((row): [string, Fault] => [
        labelOf(row),
        { line: row.line, cause: `${quote(labelOf(row))} has no column of the same name` },
      ]),
  ];
  const labels = [...regions.map(labelOf), ...partial.map(([label]) => label)];
  if (labels.length > MAX_NODES) throw table.error(header.line, TOO_MANY);
  const cells = regions.map(({ line, cells }): Cell[] => {
    try {
      return [
        ...indexes.map((index) => read(cells[index] ?? "", line)),
        ...partial.map(([, fault]) => fault),
      ];
    } catch (error) {
      throw locate(error, table.path, line);
    }
  });
  for (const [, fault] of partial) cells.push(labels.map(() => fault));
  const captions = [corner, ...titles.map((title) => title.cells.join(" "))];
  return { labels, cells, lines: regions.map(({ line }) => line), captions, ignored };
}

/** A title may give the unit, as "RTT (s)" and "Round trips in seconds" do and "Latency in US regions" does not. */
function worthInTitles(titles: Row[]): number {
  const text = titles.flatMap(({ cells }) => cells).join(" ");
  return MS_IN.get(fold(UNIT_IN_TITLE.exec(text)?.[1] ?? "")) ?? 1;
}
