import type { Advice } from "./advise.js";
import type { Status } from "./twin.js";

const LISTED_NAMES = 5;

const whole = (value: number): string => Math.round(value).toLocaleString("en-US");
const rate = (tps: number): string => (tps < 10 ? tps.toFixed(1) : whole(tps));
const percent = (share: number): string => `${(100 * share).toFixed(1)} %`;

/** A status as lines for a terminal. Notes that `before` had are not repeated. */
export function describeStatus(status: Status, before?: Status): string {
  const { observed, advice, predictionError: error, problem, speedup } = status;
  const rows: [string, string][] = [];
  if (problem) rows.push(["problem", problem]);
  if (observed && status.state !== "stale") {
    const size = observed.txBytes === null ? "" : ` of ${whole(observed.txBytes)} bytes`;
    const backlog = observed.backlog > 0 ? `, ${whole(observed.backlog)} waiting` : "";
    const blocks = `a block every ${whole(observed.blockIntervalMs)} ms`;
    rows.push([
      "chain",
      `${blocks}, ${rate(observed.throughputTps)} tps${size}, load ${rate(observed.loadTps)} tps${backlog}`,
    ]);
  }
  if (advice) {
    rows.push(...adviceRows(advice, status));
    const misses =
      error && `block interval ${percent(error.blockInterval)}, throughput ${percent(error.throughput)}`;
    const scored = error
      ? `${misses} (last ${error.forecasts} forecast${error.forecasts > 1 ? "s" : ""})`
      : "no forecast scored yet";
    rows.push(["error", scored], ["speed", `${whole(speedup ?? 0)} times real time`]);
  }
  for (const note of status.notes) if (!before?.notes.includes(note)) rows.push(["note", note]);
  // A chain chooses its validators' names and a node its error texts, so neither may begin a line.
  const lines = [headline(status), ...rows.map(([label, text]) => `  ${label.padEnd(8)} ${text}`)];
  return lines.map((line) => line.replaceAll("\n", " ")).join("\n");
}

function headline({ time, state, height, ageSeconds, validators, missing }: Status): string {
  const start = `${time.slice(11, 19)}Z ${state}`;
  if (height === null) return `${start}: no block yet`;
  if (state === "stale")
    return `${start}: nothing since block ${height}, ${whole(ageSeconds ?? 0)} s ago; no advice`;
  const more = missing.length > LISTED_NAMES ? ` and ${missing.length - LISTED_NAMES} more` : "";
  const absent =
    missing.length > 0 ? `missing ${missing.slice(0, LISTED_NAMES).join(", ")}${more}` : "none missing";
  return `${start}: block ${height}${validators === null ? "" : `, ${validators} validators, ${absent}`}`;
}

function adviceRows({ change, present, predicted, gain }: Advice, { config }: Status): [string, string][] {
  const changes = Object.entries(change).map(([key, value]) => {
    const now = config?.[key as keyof Advice["change"]];
    return now === undefined ? `${key} ${value}` : `${key} ${now} -> ${value}`;
  });
  if (changes.length === 0)
    return [["advice", `keep the present settings (reward ${present.reward.toFixed(3)})`]];
  const effects = [
    `reward +${gain.toFixed(3)} to ${predicted.reward.toFixed(3)}`,
    `latency ${whole(present.latencyMs)} -> ${whole(predicted.latencyMs)} ms`,
    `${rate(present.throughputTps)} -> ${rate(predicted.throughputTps)} tps`,
  ];
  return [
    ["advice", changes.join(", ")],
    ["gain", effects.join(", ")],
  ];
}
