import { Argument, type Command } from "commander";
import { AGENTS } from "../evaluation/agent-names.js";
import type { Setting } from "../src/scenario/setting.js";
import { jsonOption } from "./options.js";
import { printJson, printTable } from "./output.js";

const KINDS = ["scenarios", "environments", "protocols", "agents", "learners"] as const;
type Kind = (typeof KINDS)[number];

interface Item {
  name: string;
  description: string;
  settings?: Record<string, Setting>;
}

const DESCRIPTIONS: Record<string, string> = {
  ppo: "Proximal policy optimisation",
  dqn: "Double, duelling Q-network with a head for each action dimension",
  playbook: "Amends a PPO policy, a situation at a time, by paired trials",
  "q-learning": "Tabular Q-learning",
};

async function catalogue(): Promise<Record<Kind, Item[]>> {
  const { builtinNames, ENV_IDS, loadScenario, makeEnv } = await import("../envs/index.js");
  const { getProtocol, protocolNames } = await import("../src/core.js");
  const { LEARNER_NAMES } = await import("../agents/learners/index.js");
  const described = (name: string): Item => ({
    name,
    description: Object.hasOwn(DESCRIPTIONS, name) ? DESCRIPTIONS[name] : "",
  });
  return {
    scenarios: builtinNames().map((name) => ({ name, description: loadScenario(name).description ?? "" })),
    environments: ENV_IDS.map((name) => {
      const { actionSpace, observationSpace } = makeEnv(name);
      const description = `Chooses ${actionSpace.dimensions.map(({ name }) => name).join(", ")}`;
      return { name, description, actionSpace, observationSpace };
    }),
    protocols: protocolNames().map((name) => {
      const { description, settings, faultModel, finality, proposers, spreadsTransactions, attacks } =
        getProtocol(name);
      return {
        name,
        description,
        settings: settings ?? {},
        faultModel,
        finality,
        proposers,
        spreadsTransactions,
        attacks,
      };
    }),
    agents: Object.entries(AGENTS).map(([name, description]) => ({ name, description })),
    learners: LEARNER_NAMES.map(described),
  };
}

export function register(program: Command): void {
  program
    .command("list")
    .description("list the scenarios, environments, protocols, agents and learners")
    .addArgument(new Argument("[kind]", "only these").choices(KINDS))
    .addOption(jsonOption())
    .action(async (only: Kind | undefined, flags: { json?: boolean }) => {
      const all = await catalogue();
      const kinds = only ? [only] : KINDS;
      if (flags.json) return printJson(Object.fromEntries(kinds.map((kind) => [kind, all[kind]])));
      for (const kind of kinds)
        printTable(
          [kind, ""],
          all[kind].flatMap(({ name, description, settings = {} }) => [
            [name, description],
            ...Object.entries(settings).map(([key, setting]) => [
              `  ${key}`,
              setting.description + (setting.default === undefined ? "" : ` (default ${setting.default})`),
            ]),
          ]),
        );
    });
}
