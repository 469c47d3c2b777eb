// Matrices in JSON objects: { labels, rttMs } or { from: { to: ms } }, at the top or under any key.
import { quote } from "../../errors.js";
import { fold } from "../../scenario/names.js";
import { type Document, isMapping, type Mapping } from "../document.js";
import { isMissing, isNumber, splitUnit } from "../numbers.js";
import { BadValue, eachOf, FileError, locate } from "../problems.js";
import type { MatrixOptions } from "../references.js";
import { nameAndUnit } from "../units.js";
import { pickElement } from "./elements.js";
import { cellReader, MS_IN, PairList, type Pairs } from "./pairs.js";

interface Place {
  keys: string[];
  value: Mapping;
  /** The objects around it, the nearest first. */
  parents: Mapping[];
}

const isScalar = (value: unknown): boolean => typeof value !== "object" || value === null;

/** Undefined where the object wraps a table. */
export function pairsOfDocument({ value, lineOf }: Document, options: MatrixOptions): Pairs | undefined {
  const place = isMapping(value) ? placeOf(value, options) : undefined;
  if (place === undefined) return undefined;
  const lineAt = (key: string): number | undefined => lineOf([...place.keys, key].join("."));
  const square = squareOf(place.value);
  if (square && square.rows.length !== square.labels.length) {
    const cause = `has ${square.labels.length} labels but ${square.rows.length} rows`;
    throw new FileError(options.file, lineAt(square.key), cause);
  }
  const pairs = new PairList();
  const keys = [...place.keys, ...(square ? [square.key] : [])];
  const beside = [
    ...Object.entries(place.value).filter(([, item]) =>
      square ? item !== square.labels && item !== square.rows : !isMapping(item),
    ),
    ...place.parents.flatMap((parent) => Object.entries(parent).filter(([key]) => !keys.includes(key))),
  ];
  // Details may be grouped, as under "metadata".
  const details = beside
    .flatMap((entry) => (isMapping(entry[1]) ? Object.entries(entry[1]) : [entry]))
    .filter(([, item]) => isScalar(item) && item !== false);
  const [unitKey, statedUnit] = details.find(([key]) => /^units?$/i.test(key)) ?? [];
  const [name, unitInKey] = nameAndUnit(keys.at(-1) ?? "", MS_IN);
  const unit = options.unit ?? statedUnit ?? (/rtt|latenc|delay|ping|trip/.test(name) ? unitInKey : "");
  const worth = MS_IN.get(fold(String(unit)));
  const read = cellReader(worth ?? 1, () => "point");
  pairs.captions = [...keys, ...details.map(([key, item]) => `${key}: ${item}`)];
  pairs.ignored = beside.map(([key]) => key).filter((key) => key !== unitKey || worth === undefined);

  const rows = square
    ? square.labels.map((label, index): [string, unknown] => [String(label), square.rows[index]])
    : Object.entries(place.value).filter(([, row]) => isMapping(row));
  for (const [index, [from, row]] of rows.entries()) {
    const line = lineAt(square ? `${square.key}[${index}]` : from);
    try {
      if (index === 0) for (const [label] of rows) pairs.indexOf(label);
      if (square && (!Array.isArray(row) || row.length > rows.length))
        throw new BadValue(`expected the round trips from ${quote(from)}, got ${quote(row)}`);
      for (const [to, cell] of Object.entries(row as object))
        pairs.set(
          from,
          square ? rows[Number(to)][0] : to,
          read(pickElement(cell, options.element), line),
          line,
        );
    } catch (error) {
      throw locate(error, options.file, line);
    }
  }
  return pairs;
}

function placeOf(root: Mapping, { rows, file }: MatrixOptions): Place | undefined {
  const all = [...objectsIn({ keys: [], value: root, parents: [] })];
  if (rows !== undefined) {
    const named = all.filter(({ keys }) => keys.length > 0 && fold(keys.join(".")) === fold(rows));
    return named.find(({ keys }) => keys.join(".") === rows) ?? named[0];
  }
  // Rows that name each other's regions are a matrix for sure. A single pair, { a: { b: 5 } }, does not.
  const sure = all.filter(({ value }) => squareOf(value) || namesItself(value));
  const wrapsTable = all.some(({ value }) => Object.values(value).some(isTable));
  const found = sure.length > 0 || wrapsTable ? sure : all.filter(({ value }) => holdsNumbers(value));
  const paths = found.map(({ keys }) => keys.join("."));
  if (found.length > 1 && paths[0] !== "")
    throw new FileError(
      file,
      undefined,
      `has ${found.length} matrices, such as ${quote(paths[0])} and ${quote(paths[1])}. Name one in the option rows`,
      eachOf("rows", paths),
    );
  return found[0] ?? (!wrapsTable && Object.values(root).every(isMapping) ? all[0] : undefined);
}

const isTable = (value: unknown): boolean => Array.isArray(value) && !value.every(isScalar);

/** Every object, but none inside what is plainly a matrix. */
function* objectsIn(place: Place): Generator<Place> {
  yield place;
  if (namesItself(place.value)) return;
  for (const [key, value] of Object.entries(place.value))
    if (isMapping(value))
      yield* objectsIn({ keys: [...place.keys, key], value, parents: [place.value, ...place.parents] });
}

function namesItself(value: Mapping): boolean {
  const rows = Object.entries(value).filter(([, row]) => isMapping(row));
  const names = new Set(rows.map(([name]) => fold(name)));
  const naming = rows.filter(([, row]) => Object.keys(row as Mapping).some((to) => names.has(fold(to))));
  return naming.length > 0 && naming.length >= rows.length / 2;
}

function holdsNumbers(value: Mapping): boolean {
  const isValue = (cell: unknown): boolean =>
    Array.isArray(cell)
      ? cell.every(isScalar) && cell.every(isValue)
      : isScalar(cell) &&
        (isMissing(String(cell)) || isNumber(String(cell)) || isNumber(splitUnit(String(cell))[0]));
  const rows = Object.values(value);
  return rows.length > 0 && rows.every((row) => isMapping(row) && Object.values(row).every(isValue));
}

/** A list of labels beside a list of rows, under the keys of a scenario or under any others. */
function squareOf(value: Mapping): { labels: unknown[]; rows: unknown[]; key: string } | undefined {
  const lists = Object.entries(value).filter((entry): entry is [string, unknown[]] =>
    Array.isArray(entry[1]),
  );
  const one = (name: string, test: (item: unknown) => boolean): [string, unknown[]] | undefined => {
    const fitting = lists.filter(([, list]) => list.length > 0 && list.every(test));
    return lists.find(([key]) => fold(key) === name) ?? (fitting.length === 1 ? fitting[0] : undefined);
  };
  const labels = one("labels", (item) => typeof item === "string");
  // The rows of a list of pairs start with names.
  const rows = one(
    "rttms",
    (item) => Array.isArray(item) && (typeof item[0] !== "string" || isNumber(item[0])),
  );
  return labels && rows ? { labels: labels[1], rows: rows[1], key: rows[0] } : undefined;
}
