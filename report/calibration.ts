// The page of a calibration: measured against simulated figures, before and after the fit.

import * as Plot from "@observablehq/plot";
import { extent } from "d3-array";
import { METRICS, type Metric, nearestEnd } from "../studies/calibrate/loss.js";
import type { Calibration, Comparison, RowResult, Spread } from "../studies/calibrate/result.js";
import { drawPlot } from "./chart.js";
import { INK, MUTED } from "./colours.js";
import { amount, change, compact, percent, plural } from "./format.js";
import { type Content, type Html, html, legend, section, swatch, table } from "./html.js";
import { wholePage } from "./shell.js";

const NAMES: Record<Metric, string> = { throughputTps: "Throughput", latencyMs: "Mean latency" };
const UNITS: Record<Metric, string> = { throughputTps: "tps", latencyMs: "ms" };
const ROLES = { heldOut: "Held out", fitted: "Fitted", skipped: "Skipped" };
const [FITTED, HELD_OUT] = ["#3b76e0", "#e8862a"];
/** The band around the diagonal. */
const BAND = 0.15;

const conditions = ({ values }: RowResult): string =>
  Object.entries(values)
    .map(([key, value]) => `${key}=${typeof value === "string" ? value : JSON.stringify(value)}`)
    .join(", ");

function scatter(rows: RowResult[], metric: Metric): Content {
  const points = rows.flatMap((row) => {
    if (!row[metric]?.counted) return [];
    const { measured, before, after } = row[metric];
    // A logarithmic axis has no place for zero.
    if (!after.value || measured.high === 0) return [];
    const x = nearestEnd(measured, after.value);
    const title = `${row.name}: ${conditions(row)}`;
    return [
      {
        low: measured.low || x,
        high: measured.high,
        x,
        before: before.value || after.value,
        after: after.value,
        title,
        role: row.role,
      },
    ];
  });
  if (points.length === 0) return null;
  // Held-out points are drawn last, on top.
  points.sort((a, b) => a.role.localeCompare(b.role));
  const [least, most] = extent(
    points.flatMap(({ low, high, before, after }) => [low, high, before, after]),
  ) as number[];
  const domain = [least / 1.25, most * 1.25];
  const axis = { type: "log", domain, ticks: 5, tickFormat: compact, grid: true } as const;
  const colour = ({ role }: (typeof points)[number]): string => (role === "fitted" ? FITTED : HELD_OUT);
  const svg = drawPlot({
    width: 480,
    height: 450,
    marginLeft: 52,
    marginBottom: 42,
    marginTop: 28,
    ariaLabel: `${NAMES[metric]}, simulated against measured`,
    x: { ...axis, label: `Measured, ${UNITS[metric]}` },
    y: { ...axis, label: `Simulated, ${UNITS[metric]}` },
    color: { type: "identity" },
    symbol: { type: "identity" },
    marks: [
      Plot.areaY(domain, {
        x: (x) => x,
        y1: (x) => x * (1 - BAND),
        y2: (x) => x * (1 + BAND),
        fill: INK,
        fillOpacity: 0.07,
        clip: "frame",
      }),
      Plot.line(domain, { x: (x) => x, y: (x) => x, stroke: MUTED, strokeWidth: 1 }),
      Plot.ruleX(points, { x: "x", y1: "before", y2: "after", stroke: MUTED, strokeOpacity: 0.35 }),
      Plot.dot(points, { x: "x", y: "before", r: 2.5, stroke: MUTED, strokeWidth: 1 }),
      Plot.ruleY(points, { y: "after", x1: "low", x2: "high", stroke: colour, strokeWidth: 2 }),
      Plot.dot(points, {
        x: "x",
        y: "after",
        r: 4.5,
        fill: colour,
        title: "title",
        symbol: ({ role }: { role: string }) => (role === "fitted" ? "circle" : "square"),
      }),
    ],
  });
  return html`<figure><figcaption>${NAMES[metric]}</figcaption>${svg}</figure>`;
}

function errorTable({ errors }: Calibration): Html {
  const sizes = ({ median, worst }: Spread): string[] => [percent(median, 1), percent(worst, 1)];
  const rows = (["heldOut", "fitted"] as const).flatMap((role) =>
    METRICS.flatMap((metric) => {
      const error = errors[role][metric];
      const name = `${ROLES[role]}: ${NAMES[metric].toLowerCase()}`;
      return error ? [[name, error.rows, ...sizes(error.before), ...sizes(error.after)]] : [];
    }),
  );
  return table("", ["", "Rows", "Median before", "Worst before", "Median after", "Worst after"], rows);
}

function costTable({ costs }: Calibration): Html {
  const rows = costs.map(({ key, before, after, low, high, verdict, atBound }) => [
    key,
    before,
    after,
    `${low} to ${high}`,
    atBound ? `${verdict}, at the ${atBound} end` : verdict,
  ]);
  return table("", ["Cost", "Before", "After", "Plausible range", "Verdict"], rows);
}

function cells(comparison: Comparison | undefined): string[] {
  if (!comparison) return ["", "", ""];
  const { measured, after, counted } = comparison;
  return [
    [...new Set([measured.low, measured.high])].map(amount).join(" to "),
    after.value === null ? "none" : amount(after.value),
    counted ? change(after.error) : "not counted",
  ];
}

function rowTable({ rows }: Calibration): Html {
  const metrics = METRICS.filter((metric) => rows.some((row) => row[metric]));
  return table(
    "",
    ["Row", "Use", ...metrics.flatMap((metric) => [`Measured, ${UNITS[metric]}`, "Simulated", "Error"])],
    rows.map((row) => [
      html`${row.name} <small>${conditions(row)}</small>`,
      ROLES[row.role],
      ...metrics.flatMap((metric) => cells(row[metric])),
    ]),
  );
}

export function renderCalibration(calibration: Calibration, scenario: string, measurements: string): string {
  const { rows, notes, search } = calibration;
  const body = html`<p class="note">${scenario}, fitted to ${plural(rows.length, "row")} of ${measurements}.
      A point on the diagonal is right, and one in the band is within ${percent(BAND)}. A bar is a measured range.
      Figures of zero, and those that are not counted, are only in the last table.</p>
    ${legend([
      [swatch(HELD_OUT, "box"), "Held out"],
      [swatch(FITTED), "Fitted"],
      [swatch(MUTED, "ring"), "Before the fit"],
    ])}
    <div class="pair">${METRICS.map((metric) => scatter(rows, metric))}</div>
    ${section("Errors", "The held-out rows had no say in the fit, so they show how well it predicts.", errorTable(calibration))}
    ${section("Costs", "All rows share them.", costTable(calibration))}
    ${notes.length > 0 && html`<ul class="remarks">${notes.map((note) => html`<li>${note}</li>`)}</ul>`}
    ${section("Rows", `Under the fitted costs, as the mean of ${plural(search.seeds, "run")}.`, rowTable(calibration))}`;
  return wholePage("Calibration", body, `Seed ${search.seed}, ${plural(search.runs, "run")}.`);
}
