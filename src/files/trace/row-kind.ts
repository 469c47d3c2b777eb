// Where no column is named as a rate or a count, a row may still be a block, or a sample of a chart.
import { quote } from "../../errors.js";
import { BadValue, type Choice, eachOf, type Mention } from "../problems.js";
import type { TraceOptions } from "../references.js";
import type { Table } from "../table.js";
import { columnsInUse } from "./amounts.js";
import { type ColumnName, listColumns, nameOf, rank } from "./columns.js";
import { isBlockName, isDetailName, isLoadName, isParty, isTransactionId } from "./headers.js";
import { type Layout, previewTimes } from "./layout.js";
import { isQuantity, MIN_TX_BYTES, type Preview, spread, total } from "./preview.js";

const MAX_OFFERED_COLUMNS = 4;
/** Rows this far apart, at a steady pace, are seldom single transactions. */
const SLOW_PACE_SECONDS = 5;

/** Refuses if a row is likely more than one transaction, and else mentions the numbers that say it may be. */
export function checkRowsAreTransactions(
  table: Table,
  layout: Layout,
  options: TraceOptions,
  mention: Mention,
): void {
  if (options.size !== undefined || options.rate === false || options.count === false) return;
  const { preview, size } = layout;
  const { names, kinds, indexes, rows } = preview;
  const times = previewTimes(layout, options.timeUnit);
  const pace = preview.paceSeconds(times) ?? 0;
  // Load generators send evenly too, but many times a second, and not to the exact millisecond.
  const timeIndex = layout.time?.index ?? 0;
  const exact = times.every((time, at) => at === 0 || Math.abs(Math.abs(time - times[at - 1]) - pace) < 1e-5);
  const sampled =
    pace >= 1 || (pace > 0 && exact && (kinds[timeIndex] === "date" || preview.isWhole(timeIndex)));
  const used = columnsInUse(layout).map(([, { index }]) => index);
  const unused = indexes.filter((index) => !used.includes(index));
  const numeric = unused.filter(
    (index) =>
      !isExplained(layout, index, pace) &&
      (kinds[index] === "number" ||
        (sampled && kinds[index] === "empty" && fillsLater(table, preview, index))),
  );
  const loadLike = numeric.filter((index) => isLoadName(names[index]));
  const suspects = size && loadLike.length > 0 ? loadLike : [...new Set([...loadLike, ...numeric])];
  const identified = indexes.some(
    (index) => isTransactionId(names[index]) || (isParty(names[index]) && kinds[index] === "text"),
  );
  const block = unused.find(
    (index) =>
      isBlockName(names[index]) && rows.length > 2 && new Set(preview.cells(index)).size === rows.length,
  );
  if (suspects.length === 0) {
    if (block !== undefined && !identified)
      mention(
        `${quote(names[block])} differs in each row, so a row may be a block, but it is read as one transaction. Add a column of counts, or set count: false`,
        [],
      );
    return;
  }

  const labelsOnly = (index: number): boolean =>
    kinds[index] === "empty" ||
    /series|metric/i.test(names[index]) ||
    (table.delimiter === undefined && preview.namesSeries(index));
  const alone = suspects.length === 1 && unused.every((index) => index === suspects[0] || labelsOnly(index));
  const slow = Math.max(...times) - Math.min(...times) >= rows.length;
  const likely =
    loadLike.length > 0 ||
    (block !== undefined && suspects.some((index) => preview.isWhole(index))) ||
    (!size &&
      (sampled || alone || (slow && pairsOf(preview, suspects).some((pair) => growsWith(preview, pair)))));
  const columns = listColumns(names, suspects);
  const choices = readingsOf(layout, suspects, pace);
  if (likely && !identified)
    throw new BadValue(`${columns} could hold ${size ? "" : "sizes, "}rates or counts`, choices);
  if (size && (identified || pace < SLOW_PACE_SECONDS)) return;
  const reading = `each row is read as one transaction${size ? "" : " of workload.txBytes"}`;
  const fix = size ? "rate or count, or set count: false" : "size, rate or count, or set size: false";
  mention(`${columns} ignored: ${reading}. Name a column in the option ${fix}`, choices);
}

function isExplained({ preview, size }: Layout, index: number, pace: number): boolean {
  const name = preview.names[index];
  if (preview.header === undefined) return false;
  return (
    isDetailName(name, pace < SLOW_PACE_SECONDS) ||
    (index === 0 && name === "") ||
    Number.isFinite(rank(name, "time")) ||
    (size !== undefined && preview.numbersRows(index))
  );
}

/** A chart's series may start long after the chart does. */
function fillsLater(table: Table, preview: Preview, index: number): boolean {
  return (
    preview.cells(index).some((cell) => /^(null|nan)$/i.test(cell)) ||
    table.search(preview.rows[0].line, [index], (cell) => isQuantity(cell) || undefined) === true
  );
}

type Pair = [count: number, bytes: number];

/** The columns that could be a count and, being much larger, its bytes. */
function pairsOf(preview: Preview, columns: number[]): Pair[] {
  const first = columns.slice(0, 2 * MAX_OFFERED_COLUMNS);
  const totals = first.map((index) => total(preview.numbers(index)));
  return first.flatMap((count, at) =>
    first
      .filter(
        (_, other) => preview.isWhole(count) && totals[at] > 0 && totals[other] >= MIN_TX_BYTES * totals[at],
      )
      .map((bytes): Pair => [count, bytes]),
  );
}

function growsWith(preview: Preview, pair: Pair): boolean {
  const [counts, bytes] = preview.positivePairs(...pair);
  return counts.length > 2 && 2 * spread(bytes.map((size, at) => size / counts[at])) < spread(bytes);
}

/** Each suspect as the load, all of them added up, and last each row as one transaction. */
function readingsOf({ preview, size }: Layout, suspects: number[], pace: number): Choice[] {
  const { names, header } = preview;
  const name = (index: number): ColumnName => nameOf(names, index);
  const amounts = suspects.filter(
    (index) => suspects.length === 1 || header || !(preview.isAbsolute(index) || preview.numbersRows(index)),
  );
  const offered = amounts.slice(0, MAX_OFFERED_COLUMNS);
  // Blocks, hours and days are mostly counted, and a dashboard's samples are mostly rates.
  const roles = size || pace === 0 || pace >= 3600 ? ["count", "rate"] : ["rate", "count"];
  const loads = offered.flatMap((index) => roles.map((role) => ({ [role]: name(index) })));
  if (size) return [...loads, { size: name(size.index) }];
  const blocks = pairsOf(preview, offered)
    .filter((pair) => !header || growsWith(preview, pair))
    .map(([count, bytes]) => ({ count: name(count), totalSize: name(bytes) }));
  const alike =
    header && suspects.length > 1 && new Set(suspects.map((index) => isLoadName(names[index]))).size === 1;
  const sums = alike ? roles.map((role) => ({ [role]: suspects.map(name) })) : [];
  return [...blocks, ...sums, ...loads, ...eachOf("size", [...offered.map(name), false])];
}
