import { quote, suggest } from "../../errors.js";
import { fold } from "../../scenario/names.js";
import { grouped, LIMITS } from "../limits.js";
import { BadValue, type Choice, eachOf } from "../problems.js";
import { MAX_SERIES_NAME, type TraceOptions } from "../references.js";
import type { Row } from "../row.js";
import { columnsInUse } from "./amounts.js";
import { namedColumn } from "./columns.js";
import type { Layout } from "./layout.js";

const MAX_OFFERED_SERIES = 8;

/** The series that the rows of a trace belong to, where a column of labels tells them apart. */
export class Series {
  readonly columns: number[] = [];
  /** Whether the options or the header say that these labels are series, and not remarks. */
  readonly declared: boolean = false;
  /** Whether each series holds until its own next row, and all add up. */
  readonly apart: boolean;
  private readonly numbers = new Map<string, number>();
  private readonly picked: Set<number> | undefined;

  /** `rows` gives the rows of data, which are read only if some column may hold labels. */
  constructor(layout: Layout, options: TraceOptions, rows: () => Iterable<Row>) {
    const { series, seriesColumn, sum } = options;
    if (sum !== undefined && series !== undefined)
      throw new BadValue("the options series and sum exclude each other. A list of series is added up");
    this.apart = sum === true || series !== undefined || (layout.load?.columns.length ?? 0) > 1;
    if (!layout.load && series === undefined) return;
    const { preview } = layout;
    const used = columnsInUse(layout).map(([, { index }]) => index);
    const given = [seriesColumn ?? []].flat().map((name) => namedColumn(preview.names, "time", name).index);
    const possible = preview.indexes.filter(
      (index) => !used.includes(index) && (preview.namesSeries(index) || preview.kinds[index] === "text"),
    );
    const labels = labelsIn(given.length > 0 ? given : possible, rows);
    const varying = [...labels.keys()].filter((index) => (labels.get(index)?.size ?? 0) > 1);
    const named = varying.filter((index) => preview.namesSeries(index));
    this.declared = given.length > 0 || named.length > 0;
    if (given.length > 0) this.columns = given;
    else if (varying.length > 0)
      this.columns = varying.filter(
        (index) => named.length === 0 || named.includes(index) || this.splits(layout, named, index),
      );
    else if (series !== undefined) this.columns = [...labels.keys()].slice(0, 1);

    const only = this.columns.length === 1 ? labels.get(this.columns[0]) : undefined;
    if (only) for (const label of only) this.numbers.set(label, this.numbers.size);
    else if (this.columns.length > 0 && !this.numberAll(rows())) {
      if (this.apart || given.length > 0)
        throw new BadValue(`has more than the limit of ${grouped(LIMITS.series)} series`);
      this.columns = [];
      this.numbers.clear();
    }
    if (series !== undefined) this.picked = new Set([series].flat().map((name) => this.find(String(name))));
  }

  get picking(): boolean {
    return this.picked !== undefined;
  }

  get names(): string[] {
    return [...this.numbers.keys()];
  }

  /** The names of the series that are read. */
  get namesInUse(): string[] {
    return this.names.filter((_, number) => this.picked?.has(number) ?? true);
  }

  /** The number of a row's series, or -1 if it was not picked. */
  of(cells: string[]): number {
    const number = this.columns.length === 0 ? 0 : (this.numbers.get(this.labelOf(cells)) ?? 0);
    return this.picked === undefined || this.picked.has(number) ? number : -1;
  }

  describe(): string {
    const { names } = this;
    return `${names.length} series, ${names.slice(0, 10).map(quote).join(", ")}${names.length > 10 ? " and more" : ""}`;
  }

  choices(): Choice[] {
    const typable = this.names.filter((name) => /^\P{C}+$/u.test(name));
    return [{ sum: true }, ...eachOf("series", typable.slice(0, MAX_OFFERED_SERIES))];
  }

  /** Whether rows that agree in their time and in the `named` columns differ in this one. */
  private splits({ preview, time }: Layout, named: number[], index: number): boolean {
    const count = (columns: number[]): number =>
      new Set(preview.rows.map(({ cells }) => columns.map((column) => cells[column]).join("\n"))).size;
    const known = time ? [time.index, ...named] : named;
    return count([...known, index]) > count(known);
  }

  private labelOf(cells: string[]): string {
    return tidyLabel(this.columns.map((index) => cells[index] ?? "").join(" "));
  }

  private numberAll(rows: Iterable<Row>): boolean {
    for (const { cells } of rows) {
      const label = this.labelOf(cells);
      if (!this.numbers.has(label)) this.numbers.set(label, this.numbers.size);
      if (this.numbers.size > LIMITS.series) return false;
    }
    return true;
  }

  private find(name: string): number {
    const { names } = this;
    if (names.length === 0)
      throw new BadValue(
        "found no column that names series. Name it in the option seriesColumn, or pick columns in rate or count",
      );
    const alike = names.filter((other) => fold(other) === fold(name));
    const number = this.numbers.get(name) ?? (alike.length === 1 ? this.numbers.get(alike[0]) : undefined);
    if (number !== undefined) return number;
    const shown = names.slice(0, 30).map((other) => other.slice(0, 100));
    throw new BadValue(`no series is named ${quote(name)}. ${suggest(name, shown)}`);
  }
}

/** Notices series that run side by side, though no two rows may have the same time. */
export class Overlap {
  private readonly spans = new Map<number, { fromUs: number; toUs: number }>();

  note(series: number, atUs: number): void {
    const span = this.spans.get(series) ?? { fromUs: atUs, toUs: atUs };
    this.spans.set(series, { fromUs: Math.min(span.fromUs, atUs), toUs: Math.max(span.toUs, atUs) });
  }

  get found(): boolean {
    const spans = [...this.spans.values()].sort((a, b) => a.fromUs - b.fromUs);
    return spans.some(({ fromUs }, index) => index > 0 && fromUs < spans[index - 1].toUs);
  }
}

const tidyLabel = (text: string): string => text.slice(0, MAX_SERIES_NAME).trim();

/** The labels of each column that has few enough to be series. */
function labelsIn(columns: number[], rows: () => Iterable<Row>): Map<number, Set<string>> {
  const labels = new Map(columns.slice(0, 100).map((index) => [index, new Set<string>()]));
  if (labels.size === 0) return labels;
  for (const { cells } of rows()) {
    for (const [index, seen] of labels)
      if (seen.add(tidyLabel(cells[index] ?? "")).size > LIMITS.series) labels.delete(index);
    if (labels.size === 0) break;
  }
  return labels;
}
