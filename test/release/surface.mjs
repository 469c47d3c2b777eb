// The names and defaults that a program can depend on. Each probe runs in a copy of a release's fixtures.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { ENV_IDS, makeEnv, parseScenario } from "consensus-gym";
import { DEFAULT_LIMITS } from "consensus-gym/server";
import { train } from "consensus-gym/training";
import { fieldsOf, setOf } from "./compare.mjs";
import { cli, each, manifest, readJson, root, run } from "./package.mjs";

export const LEARNERS = ["ppo", "dqn", "q-learning", "playbook"];

const entries = Object.keys(manifest.exports).filter((entry) => !entry.endsWith(".json"));
const specifierOf = (entry) => `consensus-gym${entry.slice(1)}`;
const declarationsOf = (file) => file.replace(/\.js$/, ".d.ts");

function declaredNames(file) {
  const text = readFileSync(file, "utf8").replace(/\/\*.*?\*\//gs, "");
  const found = (pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
  return [
    ...found(/^export (?:declare |abstract )*(?:interface|type|class|function|const) (\w+)/gm),
    ...found(/^export (?:type )?\{([^}]*)\}/gm).flatMap((list) => list.match(/\w+(?=\s*(,|$))/g) ?? []),
    ...found(/^export (?:type )?\* from "(.*)"/gm).flatMap((from) =>
      declaredNames(join(dirname(file), declarationsOf(from))),
    ),
  ];
}

/** Exported types and classes with their public members. The compiler has no API, so its errors list them. */
async function types(folder) {
  const project = join(folder, "types");
  mkdirSync(join(project, "node_modules"), { recursive: true });
  symlinkSync(root, join(project, "node_modules/consensus-gym"), "junction");
  const names = entries.flatMap((entry) => {
    const target = manifest.exports[entry];
    const file = join(root, target.types ?? declarationsOf(target.default ?? target));
    return [...new Set(declaredNames(file))].map((name) => [specifierOf(entry), name]);
  });
  const lines = names.map(
    ([from, name], at) => `export const v${at}: 0 = null! as [Keys<import("${from}").${name}>];`,
  );
  lines.push(
    // biome-ignore lint/suspicious/noTemplateCurlyInString: it is TypeScript source.
    "type Keys<T> = [T] extends [string] ? `${T}` : [T] extends [readonly unknown[]] ? never : `${keyof T & string}`;",
  );
  writeFileSync(join(project, "names.mts"), lines.join("\n"));
  const flags =
    "--ignoreConfig --noEmit --strict --skipLibCheck --noErrorTruncation --pretty false --module nodenext names.mts";
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  const errors = await run(project, process.execPath, tsc, ...flags.split(" ")).catch(({ stdout }) => stdout);
  const found = {};
  for (const [at, [from, name]] of names.entries()) {
    const said = errors.split("\n").filter((line) => line.startsWith(`names.mts(${at + 1},`));
    if (said.length === 0) throw new Error(`The compiler said nothing of ${name}:\n${errors}`);
    // Any other error means that the name is only a value.
    if (said.some((line) => !line.includes("TS2322"))) continue;
    found[from] ??= {};
    found[from][name] = setOf([...said[0].matchAll(/"([^"]+)"/g)].map((match) => match[1]));
  }
  return found;
}

/** The rows under a heading of a help page, as a term and its text. */
function section(help, heading) {
  const [, body = ""] = new RegExp(`^${heading}:\\n((?: .*\\n)+)`, "m").exec(help) ?? [];
  return body
    .replace(/\n {3,}/g, "  ")
    .split("\n")
    .filter(Boolean)
    .map((row) => {
      const [term, ...text] = row.trim().split(/ {2,}/);
      return [term, text.join(" ")];
    });
}

/** A default in prose, such as "one a core", may be reworded, so only values count. */
function valuesIn(text) {
  const value = /(?:default|preset): ("[^"]*"|\[.*\]|[-\d.e+]+|true|false)\)/.exec(text)?.[1];
  const choices = /choices: ((?:"[^"]*"(?:, )?)+)/.exec(text)?.[1].match(/[^", ]+/g);
  return { default: value && JSON.parse(value), choices: choices && setOf(choices) };
}

export function parseHelp(help) {
  const flags = section(help, "Options").flatMap(([term, text]) => {
    const takes = term.replace(/^[^<[]*/, "").replace(/[^<>[\].]+/g, "value");
    // The default number of workers is the machine's.
    const values = term.startsWith("--workers") ? {} : valuesIn(text);
    return term
      .replace(/ [<[].*/, "")
      .split(", ")
      .map((flag) => [flag, { takes, ...values }]);
  });
  const positions = section(help, "Arguments").map(([, text]) => valuesIn(text));
  return { flags: Object.fromEntries(flags), arguments: { ...positions } };
}

async function command(folder, words = []) {
  const help = await cli(folder, [...words, "--help"].join(" "));
  // The help may list its commands in groups.
  const names = section(
    help.replace(/\n\nFor .*:(?=\n)/, "\n\nCommands:").replace(/\n\nFor .*:(?=\n)/g, ""),
    "Commands",
  )
    .map(([term]) => term.split(/[ |]/)[0])
    .filter((name) => name !== "help");
  return { ...parseHelp(help), commands: await each(names, (name) => command(folder, [...words, name])) };
}

const SMALL = "--env Switch-v0 --scenario small.yaml --episodes 2 --workers 1 --no-cache";
export const RESULTS = {
  evaluate: `evaluate ${SMALL} --agents best-fixed,fixed:ring,./agent.mjs --record`,
  benchmark: `benchmark ${SMALL.replace("--scenario", "--scenarios")} --agents rule --learners none`,
  pareto: `pareto ${SMALL} --divisions 1`,
};
const JSON_COMMANDS = [
  ...Object.values(RESULTS),
  `headroom ${SMALL.replace("small", "regimes")} --agents rule`,
  "simulate --scenario small.yaml",
  "train --agent q-learning --env Switch-v0 --scenario small.yaml --steps 8 --envs 2 --workers 0 --out new-run",
  "train --agent q-learning --list-hyperparameters",
  "list",
  "init new.yaml",
  "validate scenario.yaml",
  "keygen new",
  "analyze qbd --f 1 --levels 2 --rate-matrix --simulate 300",
  "analyze mva --scenario small.yaml --simulate",
  "reproduce --list",
  "fuzz --runs 1 --workers 1 --protocols pbft",
];

async function defaults(folder) {
  const training = await each(LEARNERS, async (agent) => {
    const out = join(folder, `defaults-${agent}`);
    await train({ out, agent, workers: 0, signal: AbortSignal.abort() });
    const { env, steps, seed, envs, from, hyperparameters, scenario } = readJson(out, "run.json");
    return { env, steps, seed, envs, from, hyperparameters, scenario: scenario.name };
  });
  return { scenario: parseScenario({}), env: makeEnv().id, limits: DEFAULT_LIMITS, training };
}

export const surface = {
  exports: () =>
    each(entries.map(specifierOf), async (specifier) => {
      const module = await import(specifier);
      return each(Object.keys(module).sort(), (name) => typeof module[name]);
    }),
  types,
  async python(folder) {
    const script = fileURLToPath(new URL("python_names.py", import.meta.url));
    return JSON.parse(
      await run(folder, process.env.PYTHON ?? "python3", script, join(root, "python/consensus_gym")),
    );
  },
  commands: (folder) => command(folder),
  fields: (folder) =>
    each(JSON_COMMANDS, async (line) => fieldsOf(JSON.parse(await cli(folder, `${line} --json`)))),
  spaces: () =>
    each(ENV_IDS, (id) => {
      const { observationSpace, actionSpace, settings, episodeSteps } = makeEnv(id);
      return { observationSpace, actionSpace, settings, episodeSteps };
    }),
  defaults,
};
