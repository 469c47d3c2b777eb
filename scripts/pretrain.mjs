// Trains the shipped policies: on v0 by imitation and then PPO, on v1 by policy iteration.
// Usage: npm run pretrain [-- ENV ...]

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pretrainedPath } from "../dist/agents/baselines/pretrained.js";
import { writePolicy } from "../dist/agents/policy.js";
import { makeEnv, pretrainingParts } from "../dist/envs/index.js";
import { writeOutput } from "../dist/src/files/output.js";
import { cloneBehaviour, collectDemonstrations } from "../dist/training/pretraining/imitation.js";
import { pretrainingScenario } from "../dist/training/pretraining/scenario.js";
import { pretrain } from "../dist/training/pretraining/v1/pretrain.js";
import { DEPLOYMENTS, RECIPES as V1_RECIPES } from "../dist/training/pretraining/v1/recipes.js";

// Many environments, so that every update sees many deployments.
const PPO = "--envs 128 --set gamma=0.8 --set lambda=0.6 --set entropy=0.03 --set criticSpeed=3";

/** `stages` gives PPO's flags, by the size of deployment that the stage favours. */
const RECIPES = {
  "Trilemma-v0": {
    demonstrations: 28_000,
    cloning: { hidden: [128, 128], updates: 4000, seed: 1 },
    stages: {
      small: "--seed 1 --steps 262144 --set rolloutSteps=1024 --set learningRate=0.0007",
      large: "--seed 2 --steps 65536 --set rolloutSteps=2048 --set learningRate=0.0004 --set headStart=0.07",
    },
  },
  "Switch-v0": {
    demonstrations: 8000,
    cloning: { hidden: [64, 64], updates: 2000, seed: 1 },
    stages: { small: "--seed 1 --steps 49152 --set rolloutSteps=1024 --set learningRate=0.0007" },
  },
};

const all = Object.keys({ ...V1_RECIPES, ...RECIPES });
const named = process.argv.slice(2);
const unknown = named.find((env) => !all.includes(env));
if (unknown !== undefined) {
  console.error(`Unknown environment ${unknown}. Allowed: ${all.join(", ")}.`);
  process.exit(2);
}

const folder = join("runs", "pretraining");
mkdirSync(folder, { recursive: true });

for (const env of named.length > 0 ? named : all) await (env in RECIPES ? pretrainV0 : pretrainV1)(env);

async function pretrainV1(id) {
  const envs = pretrainingParts(DEPLOYMENTS).map((scenario) => makeEnv(id, { scenario }));
  const recipe = V1_RECIPES[id];
  const policy = await pretrain(envs, recipe, join(folder, id), ({ round, trials, steps }) =>
    console.error(`${id}: round ${round} of ${recipe.rounds.length}, ${trials} trials in ${steps} steps`),
  );
  writePolicy(pretrainedPath(id), policy);
}

async function pretrainV0(env) {
  const { demonstrations, cloning, stages } = RECIPES[env];
  let policy = join(folder, `imitation-${env}.json`);
  if (!existsSync(policy)) {
    console.error(`${env}: learning from ${demonstrations} steps of the analytic agent`);
    const seen = await collectDemonstrations(env, pretrainingScenario(), { steps: demonstrations, seed: 1 });
    writePolicy(policy, await cloneBehaviour(seen, cloning));
  }
  for (const [favoured, flags] of Object.entries(stages)) {
    const [scenario, out] = [join(folder, `${favoured}.json`), join(folder, `${env}-${favoured}`)];
    writeOutput(scenario, JSON.stringify(pretrainingScenario(favoured)));
    const resume = existsSync(join(out, "run.json")) ? " --resume" : "";
    run(`train --env ${env} --scenario ${scenario} --from ${policy} ${PPO} ${flags} --out ${out}${resume}`);
    policy = join(out, "policy.json");
  }
  writeOutput(pretrainedPath(env), readFileSync(policy, "utf8"));
}

function run(command) {
  console.error(`consensus-gym ${command}`);
  const args = ["dist/cli/main.js", ...command.split(" ")];
  const { status } = spawnSync(process.execPath, args, { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}
