// A row a pair: from, to, rtt.
import { quote } from "../../errors.js";
import { fold } from "../../scenario/names.js";
import { isMissing } from "../numbers.js";
import { BadValue, eachOf, locate, type Remark } from "../problems.js";
import type { MatrixOptions } from "../references.js";
import type { Row } from "../row.js";
import { isRule, isSummary, type Table } from "../table.js";
import { nameAndUnit } from "../units.js";
import { pickElement, splitCell } from "./elements.js";
import { cellReader, MS_IN, PairList, type Pairs } from "./pairs.js";

const FROM = /^(from|source|src|origin|sender|sending)(region|city|zone|name)?\||^regionfrom\|/;
const TO = /^(to|destination|dst|dest|target|receiver|receiving)(region|city|zone|name)?\||^regionto\|/;
const RTT = [/^(avg|mean)?(rtt|roundtrip|roundtriptime|ping)\|/, /^(latency|avg|mean)\||^\|ms$/];

export const isNote = (row: Row): boolean => isRule(row) || /^(# |\/\/)/.test(row.cells[0] ?? "");

const find = (header: string[], names: RegExp): number =>
  header.findIndex((cell) => names.test(nameAndUnit(cell, MS_IN).join("|")));

/** Whether a row heads a list of pairs. */
export const headsPairs = ({ cells }: Row): boolean =>
  cells.length <= 50 && cells.filter(Boolean).length > 2 && find(cells, FROM) >= 0 && find(cells, TO) >= 0;

function delayColumn(
  table: Table,
  { line, cells }: Row,
  others: number[],
  element: MatrixOptions["element"],
): number {
  const usual = RTT.map((names) => find(cells, names)).find((at) => at >= 0);
  const named = others.find((at) => typeof element === "string" && fold(cells[at]) === fold(element));
  const column =
    typeof element === "string" ? named : (usual ?? (others.length === 1 && element ? others[0] : undefined));
  if (column !== undefined) return column;
  const names = others.map((at) => cells[at]);
  throw table.error(
    line,
    `found no column of round trips among ${names.map(quote).join(", ")}. Name it in the option element`,
    element === undefined ? eachOf("element", names) : [],
  );
}

export function listedPairs(table: Table, header: Row, options: MatrixOptions, remark: Remark): Pairs {
  const [from, to] = [FROM, TO].map((names) => find(header.cells, names));
  const others = [...header.cells.keys()].filter((at) => at !== from && at !== to && header.cells[at]);
  const rtt = delayColumn(table, header, others, options.element);
  const name = header.cells[rtt];
  if (/latency|delay/i.test(name) && !/rtt|round|one.?way/i.test(name) && options.oneWay === undefined)
    remark(header.line, `${quote(name)} is read as the round trip. Set the option oneWay to say which it is`);
  const pairs = new PairList();
  pairs.captions = [name];
  pairs.ignored = others.filter((at) => at !== rtt).map((at) => header.cells[at]);
  const judge = table.decimalJudge(header.line, rtt);
  const unit = options.unit ?? nameAndUnit(name, MS_IN)[1];
  const worth = MS_IN.get(unit || "ms");
  if (worth === undefined)
    throw table.error(header.line, `the unit ${quote(unit)} is unknown. Set the option unit`, [
      { unit: "ms" },
    ]);
  let read = cellReader(worth, judge);
  const position = typeof options.element === "number" ? options.element : undefined;
  for (const row of table.rows()) {
    const { line, cells } = row;
    if (line < header.line || cells.join() === header.cells.join() || isNote(row)) continue;
    if (!cells[to] && isSummary(cells.find(Boolean) ?? "")) continue;
    const text = cells[rtt] ?? "";
    // A row of units may follow the header.
    if (pairs.labels.length === 0 && MS_IN.has(fold(text))) {
      read = cellReader(MS_IN.get(options.unit ?? fold(text)) as number, judge);
      continue;
    }
    if (!cells[from] && !cells[to] && isMissing(text)) continue;
    try {
      if (cells.slice(header.cells.length).some(Boolean))
        throw new BadValue("has more cells than the header");
      pairs.set(
        cells[from] ?? "",
        cells[to] ?? "",
        read(pickElement(splitCell(text) ?? text, position), line),
        line,
      );
    } catch (error) {
      throw locate(error, table.path, line);
    }
  }
  return pairs;
}
