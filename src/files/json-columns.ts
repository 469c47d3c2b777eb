// JSON that is saved a column at a time: {"time": [0, 1], "size": [200, 300]}, or with row numbers as keys.
import { quote } from "../errors.js";
import { type JsoncToken, scan } from "./json-scan.js";
import { LIMITS } from "./limits.js";
import { FileError } from "./problems.js";
import type { Row } from "./row.js";
import type { TextFile } from "./text.js";

interface Column {
  key: string;
  line: number;
  length: number;
  /** Whether the cells are the keys of the first column's values. */
  ofKeys?: boolean;
}

const depthChange = ({ name }: JsoncToken): number =>
  name === "startObject" || name === "startArray" ? 1 : name === "endObject" || name === "endArray" ? -1 : 0;

const cellOf = (token: JsoncToken): string | undefined =>
  "value" in token && token.name !== "keyValue" ? String(token.value).trim() : undefined;

const keyOf = (token: JsoncToken): string | undefined =>
  token.name === "keyValue" ? token.value : undefined;

/** The columns of such a file. Any other JSON gives undefined, as soon as that shows. */
export function findColumns(file: TextFile): Column[] | undefined {
  const columns: Column[] = [];
  let [depth, key, started, possible, numbered] = [0, "", false, true, false];
  let highestKey = 0;
  const take = (token: JsoncToken, line: number): void => {
    if (depth === 0) possible &&= !started && token.name === "startObject";
    started = true;
    if (!possible) return;
    const change = depthChange(token);
    if (token.name === "keyValue") {
      if (depth === 1) key = token.value;
      else {
        possible = numbered = /^\d+$/.test(token.value);
        highestKey = Math.max(highestKey, Number(token.value));
      }
    } else if (change > 0 && depth > 0) {
      possible = depth === 1 && columns.push({ key, line, length: 0 }) <= LIMITS.jsonColumns;
    } else if (change === 0 && depth === 2) {
      columns[columns.length - 1].length++;
    }
    depth += change;
  };
  for (const _ of scan(file, take)) if (!possible) return undefined;
  if (columns.length < (numbered ? 1 : 2)) return undefined;
  const [first] = columns;
  const odd = columns.find(({ length }) => length !== first.length);
  // The keys need not be row numbers: { "tps": { "0": 500, "10": 50 } } has times there.
  const keyed = numbered && (columns.length === 1 || highestKey >= first.length);
  if (odd === undefined) return keyed ? [...columns, { ...first, key: "key", ofKeys: true }] : columns;
  throw new FileError(
    file.path,
    odd.line,
    `${quote(first.key)} has ${first.length} values and ${quote(odd.key)} ${odd.length}. ` +
      "Make the columns equally long, or name the only one to read in the option rows",
  );
}

function* cellsOf(file: TextFile, column: number, ofKeys = false): Generator<[cell: string, line: number]> {
  let [depth, opened] = [0, 0];
  let ready: [string, number][] = [];
  const take = (token: JsoncToken, line: number): void => {
    const change = depthChange(token);
    if (change > 0 && depth === 1) opened++;
    depth += change;
    const cell = depth === 2 && opened === column + 1 ? (ofKeys ? keyOf : cellOf)(token) : undefined;
    if (cell !== undefined) ready.push([cell, line]);
  };
  for (const _ of scan(file, take)) {
    yield* ready;
    ready = [];
  }
}

/** Each column has a reader of its own, so that memory stays bounded. A row's line is that of its first cell. */
export function* columnRows(file: TextFile, columns: Column[]): Generator<Row> {
  yield { line: columns[0].line, cells: columns.map(({ key }) => key) };
  const readers = columns.map(({ ofKeys }, column) => cellsOf(file, ofKeys ? 0 : column, ofKeys));
  try {
    for (let row = 0; row < columns[0].length; row++) {
      const cells = readers.map((reader): [string, number] => reader.next().value ?? ["", columns[0].line]);
      yield { line: cells[0][1], cells: cells.map(([cell]) => cell) };
    }
  } finally {
    for (const reader of readers) reader.return(undefined);
  }
}
