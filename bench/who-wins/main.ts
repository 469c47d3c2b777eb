// Which protocol wins where, as Markdown. docs/engineer/who-wins.md has the method and the flags.
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { Piscina } from "piscina";
import { mean as meanOf } from "../../agents/floats.js";
import { progressBar } from "../../cli/output.js";
import { loadedPlugins, loadPlugin, protocolNames } from "../../src/core.js";
import { InputError, suggest } from "../../src/errors.js";
import { SETTINGS } from "./settings.js";
import type { Objective, Result, TuningJob } from "./tune.js";

/** Figures this close to the best share the win. */
const TIE = 0.03;
/** A figure is marked if a seed is further than this from the mean. */
const ROUGH = 0.1;

const TITLES: Record<Objective, string> = { latency: "Mean latency in ms", throughput: "Throughput in tps" };

async function readArguments() {
  const { values: flags, positionals } = parseArgs({
    options: {
      contests: { type: "string" },
      protocols: { type: "string" },
      plugin: { type: "string", multiple: true },
      workers: { type: "string" },
      details: { type: "boolean" },
    },
    allowPositionals: true,
  });
  for (const plugin of flags.plugin ?? []) await loadPlugin(plugin);
  const allNames = SETTINGS.map(({ name }) => name);
  const names = choose("setting", positionals.length > 0 ? positionals : undefined, allNames);
  return {
    flags,
    settings: SETTINGS.filter(({ name }) => names.includes(name)),
    protocols: choose("protocol", flags.protocols?.split(","), protocolNames()),
    contests: choose("contest", flags.contests?.split(","), Object.keys(TITLES)) as Objective[],
  };
}

function choose(kind: string, given: string[] | undefined, all: string[]): string[] {
  const unknown = given?.find((name) => !all.includes(name));
  if (unknown !== undefined) throw new InputError(`unknown ${kind} "${unknown}". ${suggest(unknown, all)}`);
  return given ?? all;
}

const { flags, settings, protocols, contests } = await readArguments().catch((error: Error) => {
  console.error(`error: ${error.message}`);
  process.exit(2);
});

const filename = new URL("./tune.js", import.meta.url).href;
const pool = new Piscina<TuningJob, Result>({
  filename,
  maxThreads: Number(flags.workers) || availableParallelism(),
});
const progress = progressBar("tuning", contests.length * settings.length * protocols.length);
let done = 0;

async function tune(job: TuningJob): Promise<Result> {
  const result = await pool.run(job);
  progress.update(++done);
  return result;
}

const figure = (value: number): string => Number(value.toPrecision(3)).toLocaleString("en-US");
const row = (cells: string[]): string => `| ${cells.join(" | ")} |`;

function cellsOf(objective: Objective, results: Result[]): string[] {
  const means = results.map(({ values }) => values && meanOf(values));
  const best = (objective === "latency" ? Math.min : Math.max)(...means.filter((mean) => mean !== null));
  return means.map((mean, at) => {
    if (mean === null) return "stalls";
    const rough = results[at].values?.some((value) => Math.abs(value / mean - 1) > ROUGH);
    const text = `${rough ? "≈" : ""}${figure(mean)}`;
    return Math.abs(mean / best - 1) <= TIE ? `**${text}**` : text;
  });
}

async function tableOf(objective: Objective): Promise<string> {
  const rows = await Promise.all(
    settings.map(({ scenario }) =>
      Promise.all(
        protocols.map((protocol) => tune({ objective, protocol, scenario, plugins: loadedPlugins() })),
      ),
    ),
  );
  const details = rows.flatMap((results, at) =>
    results.map(({ choice, values }, index) => {
      return `- ${settings[at].name}, ${protocols[index]}: ${values?.map(figure).join(" / ") ?? "stalls"} ${JSON.stringify(choice)}`;
    }),
  );
  return [
    row([TITLES[objective], ...protocols]),
    row(["---", ...protocols.map(() => "---:")]),
    ...rows.map((results, at) => row([settings[at].name, ...cellsOf(objective, results)])),
    ...(flags.details ? ["", ...details] : []),
  ].join("\n");
}

const tables = await Promise.all(contests.map(tableOf));
progress.stop();
await pool.destroy();
console.log(tables.join("\n\n"));
