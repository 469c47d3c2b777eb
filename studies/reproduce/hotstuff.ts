// The calibrated HotStuff scenarios, against the runs that the systems' authors published.
import { groups, median, quantile } from "d3-array";
import { AWS_ROWS, type Deployment, type PublishedRow, publishedRow } from "./aws-data.js";
import { type Check, check } from "./check.js";
import { type Findings, type Panel, type Settings, sweep } from "./experiment.js";
import { GCP_ROWS } from "./gcp-data.js";
import { type Cloud, type Simulated, simulate } from "./hotstuff-runs.js";

const TOLERANCE = 0.3;
const SATURATION_TOLERANCE = 0.2;
/** Where no published load saturates the simulator, it is tried at these multiples of the highest. */
const FURTHER_LOADS = [1.1, 1.2, 1.4, 1.7, 2];

interface Result {
  cloud: Cloud;
  row: PublishedRow;
  simulated: Simulated;
}

const TWO_CHAIN = AWS_ROWS.filter(({ chain }) => chain === 2);

/** The machines' costs were fitted on these rows, so they judge nothing. */
const isFitted = ({ cloud, row }: Result): boolean =>
  cloud === "GCP" ? row.nodes === 4 : row.chain === 2 && row.nodes === 10 && row.crashed === 0;

const groupOf = (result: Result): string => {
  const { chain, nodes, crashed } = result.row;
  return `${result.cloud}, ${chain}-chain, ${nodes} nodes${crashed > 0 ? `, ${crashed} crashed` : ""}${isFitted(result) ? " (fitted)" : ""}`;
};

const middle = ([low, high]: [number, number]): number => (low + high) / 2;

/** A system is saturated from the load at which its latency is twice that at the lightest. */
function saturationTps(rows: PublishedRow[]): number {
  return (
    rows.find(({ latencyMs }) => middle(latencyMs) >= 2 * middle(rows[0].latencyMs))?.tps ??
    Number.POSITIVE_INFINITY
  );
}

function isBelowSaturation({ cloud, row }: Result): boolean {
  const alike = (cloud === "GCP" ? GCP_ROWS : AWS_ROWS).filter(
    ({ chain, nodes, crashed }) => chain === row.chain && nodes === row.nodes && crashed === row.crashed,
  );
  return row.tps < saturationTps(alike);
}

function rowCheck(result: Result, column: "latencyMs" | "commitMs" | "throughputTps"): Check[] {
  const { row, simulated } = result;
  const name = {
    latencyMs: "arrival to commit, ms",
    commitMs: "proposal to commit, ms",
    throughputTps: "throughput, tps",
  }[column];
  const label = `${groupOf(result)}, ${row.tps.toLocaleString("en-US")} tps${isBelowSaturation(result) ? "" : " (saturated)"}: ${name}`;
  const expected = row[column];
  return expected ? [check({ label, expected, measured: simulated[column], tolerance: TOLERANCE })] : [];
}

function saturationCheck([group, results]: [string, Result[]], settings: Settings): Check[] {
  const rows = results.map(({ row }) => row);
  const expected = saturationTps(rows);
  if (!Number.isFinite(expected)) return [];
  const [{ cloud, row, simulated }] = results;
  const loads = [
    ...rows.map(({ tps }) => tps),
    ...FURTHER_LOADS.map((times) => Math.round(times * rows[rows.length - 1].tps)),
  ];
  const found = loads.find(
    (tps) => simulate(cloud, { ...row, tps }, settings).latencyMs >= 2 * simulated.latencyMs,
  );
  const label = `${group}: saturates at, tps${found === undefined ? " (not yet at this load)" : ""}`;
  return [
    check({ label, expected, measured: found ?? loads[loads.length - 1], tolerance: SATURATION_TOLERANCE }),
  ];
}

function summaryChecks(results: Result[]): Check[] {
  const judged = results.filter((result) => !isFitted(result) && isBelowSaturation(result));
  const errors = judged.map((result) => 100 * Math.abs(rowCheck(result, "latencyMs")[0].error));
  const label = `${judged.length} rows that were not fitted, below saturation`;
  return [
    check({
      label: `${label}: median latency error, %`,
      expected: [null, 15],
      measured: median(errors) as number,
    }),
    check({
      label: `${label}: error of nine in ten, %`,
      expected: [null, 30],
      measured: quantile(errors, 0.9) as number,
    }),
  ];
}

function panelOf(title: string, results: Result[], column: "latencyMs" | "throughputTps"): Panel {
  const unit = column === "latencyMs" ? 1 : 1000;
  const cells = results.flatMap((result) => {
    const { nodes, crashed, tps, [column]: published } = result.row;
    const series = `${result.cloud} ${nodes}${crashed > 0 ? `, ${crashed} down` : ""}${isFitted(result) ? " (fitted)" : ""}`;
    return published
      ? [
          {
            series,
            x: tps / 1000,
            y: result.simulated[column] / unit,
            low: published[0] / unit,
            high: published[1] / unit,
          },
        ]
      : [];
  });
  return {
    title,
    xLabel: "offered load, 1,000 tps",
    logY: column === "latencyMs",
    spans: cells,
    lines: cells,
  };
}

function findings(rows: [Cloud, PublishedRow][], settings: Settings, whole: boolean): Findings {
  const results = sweep(rows, settings, ([cloud, row]) => ({
    cloud,
    row,
    simulated: simulate(cloud, row, settings),
  }));
  const sets = groups(results, ({ cloud, row }) => (row.crashed > 0 ? `${cloud}, crashes` : cloud));
  const panels = [
    ...sets.map(([name, members]) => panelOf(`${name}: latency, ms`, members, "latencyMs")),
    ...sets.map(([name, members]) => panelOf(`${name}: throughput, 1,000 tps`, members, "throughputTps")),
  ].filter(({ spans }) => spans?.length);
  const columns = (["commitMs", "latencyMs", "throughputTps"] as const).slice(0, whole ? 3 : 2);
  const caption = "Bars: the range of the published runs. Lines: simulated. A number is the count of nodes.";
  return {
    notes: [
      `AWS latencies come from ${settings.matrix ? "the measured matrix that was given" : "the built-in measured matrix"}.`,
      "Once a system is saturated its latency depends on the length of the run, so compare throughput there.",
    ],
    checks: [
      ...results.flatMap((result) => columns.flatMap((column) => rowCheck(result, column))),
      ...(whole
        ? [
            ...groups(results, groupOf).flatMap((group) => saturationCheck(group, settings)),
            ...summaryChecks(results),
          ]
        : []),
    ],
    figure:
      panels.length > 0
        ? { title: "HotStuff, measured and simulated", caption, columns: sets.length, panels }
        : undefined,
  };
}

const on = (cloud: Cloud, rows: PublishedRow[]): [Cloud, PublishedRow][] => rows.map((row) => [cloud, row]);

export const hotstuff = (settings: Settings): Findings =>
  findings([...on("GCP", GCP_ROWS), ...on("AWS", TWO_CHAIN)], settings, true);

export const gcp = (settings: Settings): Findings => findings(on("GCP", GCP_ROWS), settings, true);

export function aws(settings: Settings): Findings {
  const asked: Deployment[] = settings.deployments ?? TWO_CHAIN;
  const found = findings(
    on(
      "AWS",
      asked.flatMap((row) => publishedRow(row) ?? []),
    ),
    settings,
    !settings.deployments,
  );
  const readings = asked
    .filter((row) => !publishedRow(row))
    .map((row) => ({ ...row, ...simulate("AWS", row, settings) }));
  if (readings.length > 0)
    found.notes.push("A deployment that was never published is listed without an expected value.");
  return { ...found, readings };
}
