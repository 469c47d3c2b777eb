import { join } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { InputError } from "../src/errors.js";
import { writeOutput } from "../src/files/output.js";
import { faultsTolerated } from "../src/scenario/declaration.js";
import type { Deployment } from "../studies/reproduce/aws-data.js";
import type { Check } from "../studies/reproduce/check.js";
import type { Findings } from "../studies/reproduce/experiment.js";
import { integerIn, jsonOption, seedOption } from "./options.js";
import { printable, printJson, printTable, progressBar } from "./output.js";
import { checkWritable, save } from "./writable.js";

const RESULT_VERSION = 1;
/** Experiments count their runs' seeds up from the one given. */
const MAX_SEED = 2 ** 52;
const MAX_ROW_NODES = 100;
const MAX_ROW_TPS = 1e6;

interface Flags {
  matrix?: string;
  row?: Deployment[];
  out: string;
  seed: number;
  list?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command("reproduce")
    .description("hold the simulator against closed forms, papers and real measurements")
    .argument("[names...]", "the experiments that --list names; default all")
    .option("--matrix <file>", "measured round trips between AWS regions; default the built-in ones")
    .option(
      "--row <chain,nodes,crashed,tps>",
      "for aws, run only this deployment, such as 2,20,0,80000; may be repeated",
      addRow,
    )
    .option("--out <folder>", "where the plots go", join("runs", "reproduce"))
    .option("--list", "describe the experiments and run none")
    .addOption(seedOption().argParser(integerIn(0, MAX_SEED)))
    .addOption(jsonOption())
    .action(reproduce);
}

function addRow(text: string, rows: Deployment[] = []): Deployment[] {
  const parts = text.split(",");
  if (parts.length !== 4)
    throw new InvalidArgumentError(
      "Give chain,nodes,crashed,tps without thousands marks, such as 2,20,0,80000.",
    );
  const field = (name: string, index: number, least: number, most: number): number => {
    try {
      return integerIn(least, most)(parts[index]);
    } catch (error) {
      throw new InvalidArgumentError(`Bad ${name}. ${(error as Error).message}`);
    }
  };
  const chain = field("chain", 0, 2, 3) as 2 | 3;
  const nodes = field("nodes", 1, 4, MAX_ROW_NODES);
  const crashed = field("crashed", 2, 0, faultsTolerated(nodes));
  return [...rows, { chain, nodes, crashed, tps: field("tps", 3, 1, MAX_ROW_TPS) }];
}

async function reproduce(names: string[], { out, seed, json, ...flags }: Flags): Promise<void> {
  const { findExperiments } = await import("../studies/reproduce/index.js");
  const entries = findExperiments(names.length === 0 && flags.row ? ["aws"] : names);
  if (flags.row && !entries.some(({ name }) => name === "aws"))
    throw new InputError("--row belongs to the experiment aws, which is not among those named.");
  if (flags.list) {
    if (json) printJson({ experiments: entries.map(({ name, title }) => ({ name, title })) });
    else
      printTable(
        ["Name", "Experiment"],
        entries.map(({ name, title }) => [name, title]),
      );
    return;
  }
  const { readAwsMatrix } = await import("../studies/reproduce/hotstuff-runs.js");
  const matrix = flags.matrix === undefined ? undefined : readAwsMatrix(flags.matrix);
  const { drawFigure } = await import("../studies/reproduce/figure.js");
  const plotOf = (name: string): string => join(out, `${name}.svg`);
  for (const { name } of entries) checkWritable(plotOf(name));

  const experiments = entries.map(({ name, title, run }) => {
    const startMs = performance.now();
    const progress = progressBar(name, 100);
    const onProgress = (share: number): void => progress.update(Math.floor(100 * share));
    const findings = run({ seed, matrix, deployments: flags.row, onProgress });
    const { notes, checks, readings = [], figure } = findings;
    progress.stop();
    const plot = figure && save(() => writeOutput(plotOf(name), drawFigure(figure))) ? plotOf(name) : null;
    const timing = { wallSeconds: (performance.now() - startMs) / 1000 };
    if (!json) printFindings(`${name}: ${title}`, findings, plot);
    const missed = checks.filter(({ met }) => !met).length;
    return { name, title, met: checks.length - missed, missed, notes, checks, readings, plot, timing };
  });

  if (json) return printJson({ version: RESULT_VERSION, seed, experiments });
  printTable(
    ["Experiment", "Met", "Missed", "Seconds"],
    experiments.map(({ name, met, missed, timing }) => [name, met, missed, timing.wallSeconds.toFixed(1)]),
  );
}

function printFindings(
  heading: string,
  { checks, readings = [], notes }: Findings,
  plot: string | null,
): void {
  process.stdout.write(`${heading}\n`);
  const cell = (value: string | number): string =>
    typeof value === "string" ? value : value.toLocaleString("en-US", { maximumFractionDigits: 0 });
  if (readings.length > 0)
    printTable(
      Object.keys(readings[0]),
      readings.map((reading) => Object.values(reading).map(cell)),
    );
  if (checks.length > 0)
    printTable(["Comparison", "Expected", "Measured", "Error", "Allowed", ""], checks.map(rowOf));
  const lines = plot === null ? notes : [...notes, `Plot: ${plot}`];
  process.stdout.write(`${printable(lines.join("\n"))}\n\n`);
}

function rowOf({ label, expected, measured, tolerance, margin, error, met }: Check): string[] {
  const exact = margin > 0 && margin < 1e-6;
  const show = (value: number): string =>
    exact || value >= 1000
      ? value.toLocaleString("en-US", {
          minimumFractionDigits: exact ? 6 : 0,
          maximumFractionDigits: exact ? 6 : 0,
        })
      : String(Number(value.toPrecision(4)));
  const showRange = ([low, high]: (number | null)[]): string =>
    low === null
      ? `≤ ${show(high as number)}`
      : high === null
        ? `≥ ${show(low)}`
        : `${show(low)} to ${show(high)}`;
  const allowed = [
    tolerance > 0 && `${100 * tolerance} %`,
    margin > 0 && `± ${Number(margin.toPrecision(2))}`,
  ];
  const percent = Math.round(1000 * error) / 10;
  return [
    label,
    typeof expected === "number" ? show(expected) : showRange(expected),
    show(measured),
    `${percent > 0 ? "+" : ""}${percent.toFixed(1)} %`,
    allowed.filter(Boolean).join(" "),
    met ? "ok" : "MISS",
  ];
}
