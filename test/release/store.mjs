// Has the package write the files that its users keep.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeEnv } from "consensus-gym";
import { episodeSeeds } from "consensus-gym/training";
import { plain } from "./compare.mjs";
import { cli } from "./package.mjs";
import { RESULTS } from "./surface.mjs";

const SWITCH = "--env Switch-v0 --scenario small.yaml --envs 4";
// Just long enough for the table's rows to differ, and for the playbook to pin a situation.
const RUNS = {
  ppo: "--scenario calm --envs 4 --steps 32 --set hidden=[4] --set rolloutSteps=16 --set minibatch=8",
  dqn: `${SWITCH} --steps 48 --set hidden=[4] --set warmupSteps=8 --set stepsPerUpdate=4 --set minibatch=8`,
  "q-learning": `${SWITCH} --steps 160 --set warmupSteps=16 --set stepSize=0.5`,
  playbook:
    "--scenario steady.yaml --envs 8 --steps 1600 --from runs/ppo " +
    "--set leastEpisodes=2 --set doubt=0.1 --set holdSteps=4 --set auditShare=0",
};

export async function store(folder) {
  const save = (file, ...values) =>
    writeFileSync(join(folder, file), values.map((value) => `${JSON.stringify(plain(value))}\n`).join(""));

  for (const [agent, flags] of Object.entries(RUNS))
    await cli(folder, `train --agent ${agent} ${flags} --workers 0 --out runs/${agent}`);
  await cli(folder, `${RESULTS.evaluate} --out evaluation.json`);
  await cli(folder, `${RESULTS.benchmark} --out benchmark`);
  save("pareto.json", JSON.parse(await cli(folder, `${RESULTS.pareto} --json`)));

  const env = makeEnv("Switch-v0", { scenario: join(folder, "small.yaml") });
  const episodes = episodeSeeds("evaluation", 1, 2).map((seed) => {
    env.reset({ seed });
    const actions = Array.from({ length: env.episodeSteps }, (_, step) => step % 4);
    return { seed, actions, return: actions.reduce((sum, action) => sum + env.step(action).reward, 0) };
  });
  save("episodes.json", { version: 1, name: "replayed", env: env.id, episodes });

  const observations = ["small.yaml", "consortium", "byzantine", "bandwidth"].flatMap((name) => {
    const seen = makeEnv("Switch-v0", { scenario: name.includes(".") ? join(folder, name) : name });
    seen.reset({ seed: 1 });
    return [0, 0, 1, 3].map((action) =>
      [...seen.step(action).observation].map((value) => Number(value.toFixed(4))),
    );
  });
  save("observations.jsonl", ...observations);
}
