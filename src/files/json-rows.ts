import { quote } from "../errors.js";
import { fold } from "../scenario/names.js";
import { isDateOrClock } from "./dates.js";
import { columnRows, findColumns } from "./json-columns.js";
import { ListText } from "./json-list.js";
import { type JsoncToken, scan } from "./json-scan.js";
import { grouped, LIMITS } from "./limits.js";
import { isNumber } from "./numbers.js";
import { FileError } from "./problems.js";
import type { Row } from "./row.js";
import type { TextFile } from "./text.js";

/** A row as JSON gives it. The values of an object have keys, and a nested key reads "tx.size". */
interface Item extends Row {
  keys?: string[];
}

/** A block's row may list its transactions. That column is their number. */
const COUNTED_LIST = /^(transactions|txs|txns)$/i;

/**
 * Where the rows are: "lines" for values that follow one another (JSON Lines), "list" for one list,
 * and "wrapped" for a list somewhere inside one object.
 */
function layoutOf(file: TextFile): "lines" | "list" | "wrapped" {
  let [depth, values, tokens] = [0, 0, 0];
  let [object, list] = [false, false];
  const take = ({ name }: JsoncToken): void => {
    if (depth === 0 && ++values === 1) object = name === "startObject";
    if (name === "startArray") list = true;
    if (name === "startArray" || name === "startObject") depth++;
    if (name === "endArray" || name === "endObject") depth--;
    tokens++;
  };
  for (const _ of scan(file, take)) if (values > 1 || tokens > 100_000) break;
  if (values > 1 || !list) return "lines";
  return object ? "wrapped" : "list";
}

/** The keys of the lists near the start of a file that hold lists or objects, such as "data.result.values". */
export function listsOf(file: TextFile): string[] {
  const open: (string | null)[] = [];
  const names = new Set<string>();
  let tokens = 0;
  const take = (token: JsoncToken): void => {
    tokens++;
    if (token.name === "keyValue") open[open.length - 1] = token.value;
    if (token.name === "endObject" || token.name === "endArray") open.pop();
    if (token.name !== "startObject" && token.name !== "startArray") return;
    if (open.at(-1) === null) names.add(open.filter((key) => key !== null).join("."));
    open.push(token.name === "startObject" ? "" : null);
  };
  try {
    for (const _ of scan(file, take)) if (tokens > 100_000) break;
  } catch (error) {
    if (error instanceof FileError) return [];
    throw error;
  }
  return [...names].filter((name) => name !== "" && name.length <= 200);
}

/**
 * A named list may come once in each item of an outer list, as in a reply of Prometheus or Graphite.
 * Each is then a series, and its rows get a further cell with the texts that stand before it in its item.
 */
function* items(file: TextFile, listName: string | undefined, keepLists = false): Generator<Item> {
  const isNamed = listName !== undefined && listsOf(file).some((name) => fold(name) === fold(listName));
  const layout = isNamed ? "wrapped" : layoutOf(file);
  const seriesNames = new Set<string>();
  let series: string | undefined;
  let labels: string[] = [];
  /** For each open object its present key, and null for each open list. */
  const open: (string | null)[] = [];
  let rowDepth = layout === "lines" ? 0 : layout === "list" ? 1 : -1;
  let listInUse: string | undefined;
  let item: Item = { line: 1, cells: [] };
  let ready: Item[] = [];
  let characters = 0;
  /** The entries so far of a counted list that is open. */
  let listed: number | undefined;
  /** The text so far of a kept list that is open. */
  let kept: ListText | undefined;

  const pathFrom = (depth: number): string =>
    open
      .slice(depth)
      .filter((key) => key !== null)
      .join(".");
  const wanted = (): boolean => listName === undefined || fold(pathFrom(0)) === fold(listName);

  const begin = (line: number, keyed: boolean): void => {
    item = { line, cells: [], keys: keyed ? [] : undefined };
    characters = 0;
  };

  const add = (value: string, line: number): void => {
    if (rowDepth < 0) {
      if (open.includes(null) && labels.length < 20) labels.push(value.slice(0, 200));
      return;
    }
    if (open.length === rowDepth) {
      ready.push({ line, cells: [value.trim()] });
      return;
    }
    const direct = open.length === rowDepth + 1;
    // A list inside a row, such as a transaction's logs, is no column.
    if (!direct && (!item.keys || open.includes(null, rowDepth))) return;
    const key = direct ? (open[rowDepth] ?? "") : pathFrom(rowDepth);
    item.keys?.push(key);
    item.cells.push(value.trim());
    characters += key.length + value.length + 1;
    if (characters > LIMITS.rowCharacters)
      throw new FileError(
        file.path,
        line,
        `a row is longer than the limit of ${grouped(LIMITS.rowCharacters)} characters`,
      );
  };

  const take = (token: JsoncToken, line: number): void => {
    if (keepLists && token.name === "startArray" && rowDepth >= 0 && open.length > rowDepth)
      kept ??= new ListText();
    if (kept) {
      if (!kept.closedBy(token)) return;
      add(kept.text, line);
      kept = undefined;
      return;
    }
    if (listed !== undefined && open.length === rowDepth + 2 && token.name !== "endArray") listed++;
    switch (token.name) {
      case "keyValue":
        open[open.length - 1] = token.value;
        break;
      case "startObject":
      case "startArray":
        if (rowDepth < 0 && (open.length === 0 || open.at(-1) === null)) labels = [];
        if (open.length === rowDepth) begin(line, token.name === "startObject");
        else if (rowDepth < 0 && token.name === "startArray" && wanted()) {
          const name = pathFrom(0);
          if (listName !== undefined && open.includes(null)) {
            series = labels.join(" ").trim();
            if (series === "" || seriesNames.has(series))
              series = `${series} #${seriesNames.size + 1}`.trim();
            if (seriesNames.size <= LIMITS.series) seriesNames.add(series);
          } else if (listInUse !== undefined) {
            const fix = "Name the one with a row an item in the option rows";
            throw new FileError(
              file.path,
              line,
              `has two lists, ${quote(listInUse)} and ${quote(name)}. ${fix}`,
            );
          }
          listInUse = name;
          rowDepth = open.length + 1;
        }
        if (rowDepth >= 0 && open.length === rowDepth + 1 && token.name === "startArray")
          listed = COUNTED_LIST.test(open[rowDepth] ?? "") ? 0 : undefined;
        open.push(token.name === "startObject" ? "" : null);
        break;
      case "endObject":
      case "endArray":
        open.pop();
        if (listed !== undefined && open.length === rowDepth + 1) {
          add(String(listed), line);
          listed = undefined;
        }
        if (open.length === rowDepth) {
          if (series !== undefined) {
            item.keys?.push("series");
            item.cells.push(series);
          }
          ready.push(item);
        } else if (open.length < rowDepth && layout === "wrapped") rowDepth = -1;
        break;
      case "stringValue":
      case "numberValue":
        add(token.value, line);
        break;
      case "nullValue":
      case "trueValue":
      case "falseValue":
        add(String(token.value), line);
    }
  };

  for (const _ of scan(file, take)) {
    yield* ready;
    ready = [];
  }
  if (layout === "wrapped" && listInUse === undefined)
    throw new FileError(file.path, undefined, `has no list named ${quote(listName)}`);
}

/** One object with a time as each key: { "0": 500, "10": 50 }. */
function* entryRows([{ line, keys = [], cells }]: Iterable<Item>): Generator<Row> {
  yield { line, cells: ["time", "value"] };
  for (const [index, key] of keys.entries()) yield { line, cells: [key, cells[index]] };
}

/** The rows of JSON or JSON Lines. Objects are preceded by a header: the keys of the first thousand. */
export function* jsonRows(file: TextFile, listName: string | undefined, keepLists = false): Generator<Row> {
  const keyed = listName === undefined ? findColumns(file) : undefined;
  if (keyed) return yield* columnRows(file, keyed);
  const header: string[] = [];
  const columns = new Map<string, number>();
  const columnOf = (key: string): number | undefined => columns.get(key) ?? columns.get(fold(key) || key);
  let seen = 0;
  for (const { keys } of items(file, listName, keepLists)) {
    for (const key of keys ?? []) {
      const column = columnOf(key) ?? header.push(key) - 1;
      columns.set(key, column).set(fold(key) || key, column);
    }
    if (++seen === 1000 || header.length > 10_000) break;
  }
  if (seen === 1 && header.length > 1 && header.every((key) => isNumber(key) || isDateOrClock(key)))
    return yield* entryRows(items(file, listName));
  let first = true;
  for (const item of items(file, listName, keepLists)) {
    const { line, keys, cells } = item;
    if (keys === undefined) {
      yield item;
      continue;
    }
    if (first) yield { line, cells: header };
    first = false;
    const placed: string[] = new Array(header.length).fill("");
    for (let index = 0; index < keys.length; index++) {
      const column = columnOf(keys[index]);
      if (column !== undefined) placed[column] = cells[index];
    }
    yield { line, cells: placed };
  }
}
