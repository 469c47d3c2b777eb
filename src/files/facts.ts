import { quote } from "../errors.js";
import { grouped } from "./limits.js";
import { type MatrixFacts, totalsOf as matrixTotals } from "./matrix.js";
import { type TraceFacts, totalsOf as traceTotals } from "./trace/read.js";

export type FileFacts = TraceFacts | MatrixFacts;

const MAX_LISTED = 50;

function list(names: (string | number)[]): string {
  const more = names.length > MAX_LISTED ? ` and ${grouped(names.length - MAX_LISTED)} more` : "";
  return names.slice(0, MAX_LISTED).map(quote).join(", ") + more;
}

const columns = (names: (string | number)[]): string => `column${names.length > 1 ? "s" : ""} ${list(names)}`;

/** How a file was understood, in a few lines. */
export function describeFile(facts: FileFacts): string {
  const lines = facts.kind === "matrix" ? matrixLines(facts) : traceLines(facts);
  return `${facts.file}: ${lines.filter(Boolean).join(".\n  ")}.`;
}

function matrixLines(facts: MatrixFacts): (string | false)[] {
  const { oneWay, gaps, ignored } = facts;
  return [
    matrixTotals(facts),
    oneWay
      ? "Read each cell as a one-way delay"
      : "Read each cell as a round trip, of which a message takes half. For one-way delays, set the option oneWay",
    gaps > 0 && `No value for ${grouped(gaps)} of the pairs, none of them in use`,
    ignored.length > 0 && `Ignored ${list(ignored)}`,
  ];
}

function traceLines(facts: TraceFacts): (string | false)[] {
  const { series = [], ignored, cohorts, blurSeconds } = facts;
  const roles = Object.entries(facts.columns).map(
    ([role, names]) => `${role} from ${columns([names].flat())}`,
  );
  return [
    traceTotals(facts),
    `Read ${roles.join(", ")}`,
    series.length > 0 && `${series.length > 1 ? "Added up" : "Kept"} the series ${list(series)}`,
    ignored.length > 0 && `Ignored ${columns(ignored)}`,
    blurSeconds > 0 &&
      `Merged into ${grouped(cohorts)} groups, which moves none by more than ${grouped(blurSeconds)} s`,
  ];
}
