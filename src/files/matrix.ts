import { quote } from "../errors.js";
import { labelMatches } from "../scenario/regions.js";
import { MAX_NODES, type Matrix } from "../scenario/schema.js";
import { parseDocument } from "./document.js";
import { grouped, LIMITS } from "./limits.js";
import { pairsOfDocument } from "./matrix/document.js";
import { type Cell, type Pairs, TOO_MANY } from "./matrix/pairs.js";
import { pairsOfTable } from "./matrix/tables.js";
import { eachOf, FileError, type Remark, type Warn } from "./problems.js";
import { type Reading, readOrAsk } from "./readings.js";
import type { MatrixOptions } from "./references.js";
import { Table } from "./table.js";
import { TextFile } from "./text.js";

/** How a matrix file was understood. */
export interface MatrixFacts {
  kind: "matrix";
  file: string;
  regions: number;
  /** Whether the cells were read as one-way delays, and not as round trips. */
  oneWay: boolean;
  /** The mean round trip between two different regions. */
  meanRttMs: number;
  /** The pairs without a value, which no run may use. */
  gaps: number;
  /** The columns or keys that played no part. */
  ignored: string[];
}

/** What the scenario does with a matrix. */
export interface MatrixUse {
  /** The regions between which no value may lack. By default, all. */
  regions?: string[];
  /** Whether it sets `network.latencyScale`, which may already make up for one-way delays. */
  scaled?: boolean;
  /** The path for a line to paste. */
  writtenPath?: string;
  onFile?(facts: MatrixFacts): void;
}

interface MatrixReading extends Reading {
  data: Matrix;
  facts: MatrixFacts;
}

const ONE_WAY = /(one|1)[\s_-]?way|(?<![a-z])owd(?![a-z])/i;

/** Reads the round trips at `options.file`: a square or triangular table, a list of pairs, or JSON. */
export function readMatrix(options: MatrixOptions, warn: Warn, use: MatrixUse = {}): Matrix {
  const read = (chosen: MatrixOptions, remark: Remark): MatrixReading => readOnce(chosen, use, remark);
  const { data, facts } = readOrAsk(
    { key: "matrix", writtenPath: use.writtenPath ?? options.file, read },
    options,
    warn,
  );
  use.onFile?.(facts);
  return data;
}

function readOnce(options: MatrixOptions, use: MatrixUse, remark: Remark): MatrixReading {
  const file = new TextFile(options.file, LIMITS.matrixBytes, options.encoding);
  const table = new Table(file, options);
  const nested = table.delimiter === undefined && isOneObject(file);
  const pairs =
    (nested && pairsOfDocument(parseDocument(file), options)) || pairsOfTable(table, options, remark);
  const caption =
    options.oneWay === undefined
      ? pairs.captions.find((text) => ONE_WAY.test(text) && !/rtt|round.?trip/i.test(text))
      : undefined;
  if (caption !== undefined) {
    const cause = `${quote(caption)} suggests one-way delays, but a matrix is read as round trips. Set the option oneWay`;
    if (!use.scaled) throw table.error(undefined, cause, eachOf("oneWay", [true, false]));
    remark(undefined, cause);
  }
  const matrix = complete(pairs, options, use.regions);
  const guessed = file.guessedLine && matrix.labels.find((label) => /[^\0-\x7f]/.test(label));
  if (guessed)
    remark(
      file.guessedLine,
      `not UTF-8, so read as Windows-1252. If ${quote(guessed)} looks wrong, set the option encoding`,
    );
  const facts = factsOf(matrix, options, pairs.ignored);
  return { data: matrix, facts, totals: totalsOf(facts), partial: false };
}

function isOneObject(file: TextFile): boolean {
  const text = file.text();
  return /^\s*(\/\/.*\s+)*\{/.test(text.slice(0, 10_000)) && !/\}\s*\{/.test(text);
}

/** Fills an empty diagonal with 0, and mirrors a triangle. Gaps outside `regions` stay, as null. */
function complete(
  { labels, cells, lines }: Pairs,
  { file, oneWay }: MatrixOptions,
  regions?: string[],
): Matrix {
  if (labels.length > MAX_NODES) throw new FileError(file, undefined, TOO_MANY);
  const triangle = cells.every((row, from) =>
    row.every((cell, to) => from === to || typeof cell !== "number" || typeof cells[to][from] !== "number"),
  );
  const cellAt = (from: number, to: number): Cell =>
    cells[from][to] ?? (from === to ? 0 : triangle ? cells[to][from] : undefined);
  // A name that matches no label, or several, is refused with the rest of the scenario.
  const matches = labelMatches(labels);
  const inUse = regions
    ? regions.map(matches).flatMap((rows) => (rows.length === 1 ? rows : []))
    : [...labels.keys()];
  const readable = cells.some((row) => row.some((cell) => typeof cell === "number"));
  for (const from of readable ? inUse : labels.keys()) {
    for (const to of readable ? inUse : labels.keys()) {
      const cell = cellAt(from, to);
      if (typeof cell === "number") continue;
      const missing = `the round trip from ${quote(labels[from])} to ${quote(labels[to])} is missing`;
      const hint =
        regions || labels.length < 3 || !readable
          ? ""
          : ". To use only some regions, list them in network.regions";
      throw new FileError(file, cell ? cell.line : lines[from], (cell?.cause ?? missing) + hint);
    }
  }
  if (labels.length === 0) throw new FileError(file, undefined, "holds no round trips");
  const rttMs = labels.map((_, from) =>
    labels.map((_, to) => {
      const cell = cellAt(from, to);
      return typeof cell === "number" ? cell * (oneWay ? 2 : 1) : null;
    }),
  );
  return { labels, rttMs };
}

function factsOf(
  { labels, rttMs }: Matrix,
  { file, oneWay = false }: MatrixOptions,
  ignored: string[],
): MatrixFacts {
  let [sumMs, known, gaps] = [0, 0, 0];
  for (const [from, row] of rttMs.entries()) {
    for (const [to, ms] of row.entries()) {
      if (ms === null) gaps++;
      else if (from !== to || labels.length === 1) [sumMs, known] = [sumMs + ms, known + 1];
    }
  }
  return {
    kind: "matrix",
    file,
    regions: labels.length,
    oneWay,
    meanRttMs: sumMs / Math.max(1, known),
    gaps,
    ignored,
  };
}

export const totalsOf = ({ regions, meanRttMs }: MatrixFacts): string =>
  `round trips between ${grouped(regions)} regions, of ${grouped(meanRttMs)} ms on average`;
