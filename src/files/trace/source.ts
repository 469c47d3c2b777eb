import type { Remark } from "../problems.js";
import type { TraceOptions } from "../references.js";
import type { Table } from "../table.js";
import type { Layout } from "./layout.js";
import type { Series } from "./series.js";

/** A trace file, and all that is known of it before its rows are read. */
export interface Source {
  table: Table;
  layout: Layout;
  options: TraceOptions;
  series: Series;
  remark: Remark;
}
