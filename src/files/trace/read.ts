import type { Trace } from "../../scenario/schema.js";
import { grouped, LIMITS } from "../limits.js";
import { BadValue, locate, type Remark, type Warn } from "../problems.js";
import { type Reading, readOrAsk } from "../readings.js";
import type { TraceOptions } from "../references.js";
import { Table } from "../table.js";
import { TextFile } from "../text.js";
import { columnsInUse } from "./amounts.js";
import type { ColumnName, Role } from "./columns.js";
import { checkAmounts } from "./doubts.js";
import { addIntervals, Unsorted } from "./intervals.js";
import { findLayout, type Layout } from "./layout.js";
import { isCut, Replay } from "./replay.js";
import { dataRows, readSamples, type Sample } from "./samples.js";
import { Series } from "./series.js";
import { sortByTime } from "./sort.js";
import type { Source } from "./source.js";

/** How a trace file was understood. */
export interface TraceFacts {
  kind: "trace";
  file: string;
  /** The header, or the position from 1, of each column in use. Columns that add up come as a list. */
  columns: Partial<Record<Role | "date" | "series", ColumnName | ColumnName[]>>;
  /** The columns that played no part. */
  ignored: ColumnName[];
  /** The series that were read, where rows belong to several. */
  series?: string[];
  transactions: number;
  seconds: number;
  meanTxBytes: number;
  cohorts: number;
  /** No transaction was moved by more than this. */
  blurSeconds: number;
}

interface TraceReading extends Reading {
  data: Trace;
  facts: TraceFacts;
}

/**
 * Reads the trace at `options.file` in bounded memory. `txBytes` stands in where it has no sizes, and
 * `writtenPath` is the path for a line to paste.
 */
export function readTrace(
  options: TraceOptions,
  txBytes: number,
  warn: Warn,
  writtenPath = options.file,
): { trace: Trace; facts: TraceFacts } {
  const read = (chosen: TraceOptions, remark: Remark, trial: boolean): TraceReading => {
    const file = new TextFile(chosen.file, LIMITS.traceBytes, chosen.encoding);
    const table = new Table(file, chosen, trial ? LIMITS.trialRows : undefined);
    try {
      return readTable(table, layoutOf(table, chosen, remark), chosen, txBytes, remark);
    } catch (error) {
      throw locate(error, table.path, undefined);
    }
  };
  const { data, facts } = readOrAsk({ key: "trace", writtenPath, read }, options, warn);
  return { trace: data, facts };
}

function layoutOf(table: Table, options: TraceOptions, remark: Remark): Layout {
  try {
    const layout = findLayout(table, options);
    checkAmounts(table, layout, options, remark);
    return layout;
  } catch (error) {
    throw table.withOtherLists(error);
  }
}

function readTable(
  table: Table,
  layout: Layout,
  options: TraceOptions,
  txBytes: number,
  remark: Remark,
): TraceReading {
  if ((options.endSeconds ?? Number.POSITIVE_INFINITY) <= (options.startSeconds ?? 0))
    throw new BadValue("endSeconds must be above startSeconds");
  const series = new Series(layout, options, () => dataRows(table, layout));
  const source = { table, layout, options, series, remark };
  const samples = (): Iterable<Sample> => readSamples(source, txBytes);
  const replay = layout.load ? replayIntervals(samples, source) : replayTransactions(samples, options);
  const trace = replay.toTrace();
  const transactions = trace.count.reduce((sum, count) => sum + count, 0);
  if (transactions > LIMITS.traceTransactions)
    throw new BadValue(`holds more than the limit of ${grouped(LIMITS.traceTransactions)} transactions`);
  const bytes = trace.count.reduce((sum, count, index) => sum + count * trace.txBytes[index], 0);
  const facts: TraceFacts = {
    kind: "trace",
    file: options.file,
    ...columnFacts(source),
    transactions,
    seconds: trace.untilSeconds.at(-1) ?? 0,
    meanTxBytes: bytes / Math.max(1, transactions),
    cohorts: trace.count.length,
    blurSeconds: replay.blurSeconds,
  };
  const totals = totalsOf(facts) + (table.partial ? `, in the first ${grouped(LIMITS.trialRows)} rows` : "");
  return { data: trace, facts, totals, partial: table.partial };
}

export const totalsOf = ({ transactions, seconds, meanTxBytes }: TraceFacts): string =>
  `${grouped(transactions)} transactions over ${grouped(seconds)} s, of ${grouped(Math.round(meanTxBytes))} bytes on average`;

function replayTransactions(samples: () => Iterable<Sample>, options: TraceOptions): Replay {
  let firstUs: number | undefined;
  if (isCut(options)) for (const { atUs } of samples()) firstUs = Math.min(firstUs ?? atUs, atUs);
  const replay = new Replay(options, firstUs);
  for (const { atUs, txBytes } of samples()) replay.add(atUs, atUs, 1, txBytes);
  return replay;
}

function replayIntervals(samples: () => Iterable<Sample>, source: Source): Replay {
  const replayOf = (ordered: Iterable<Sample>): Replay => {
    const replay = new Replay(source.options);
    addIntervals(ordered, source, replay.add);
    return replay;
  };
  try {
    // Series that follow one another must meet in time before a gap in one can be told from a clash.
    const mixed = source.series.names.length > 1 && !source.series.apart;
    return replayOf(mixed ? sortByTime(samples()) : samples());
  } catch (error) {
    if (error instanceof Unsorted) return replayOf(sortByTime(samples()));
    throw error;
  }
}

function columnFacts({ layout, series }: Source): Pick<TraceFacts, "columns" | "ignored" | "series"> {
  const { names, indexes, kinds } = layout.preview;
  const nameOf = (index: number): ColumnName => names[index] || index + 1;
  const bySeries = series.apart && series.columns.length > 0;
  const used = [
    ...columnsInUse(layout).map(([role, { index }]) => [role, index] as const),
    ...(bySeries ? series.columns.map((index) => ["series", index] as const) : []),
  ];
  const columns: TraceFacts["columns"] = {};
  for (const [role, index] of used)
    columns[role] = role in columns ? [columns[role] ?? [], nameOf(index)].flat() : nameOf(index);
  const ignored = indexes.filter(
    (index) =>
      !used.some(([, other]) => other === index) && (names[index] !== "" || kinds[index] !== "empty"),
  );
  return { columns, ignored: ignored.map(nameOf), ...(bySeries && { series: series.namesInUse }) };
}
