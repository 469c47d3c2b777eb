import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchmark, paretoSweep } from "#api/training";
import { loadScenario } from "#envs/index";
import { dominates, weightGrid } from "#evaluation/pareto";
import { phasesOf } from "#evaluation/recipes";
import { readRun } from "#training/run-folder";
import { SMALL, scratchFolder } from "./small.js";

const folder = scratchFolder();

test("a benchmark trains, ranks, splits the gain by cause, and reuses its training when run again", async () => {
  const scenario = join(folder, "small.json");
  writeFileSync(scenario, JSON.stringify(SMALL));
  const out = join(folder, "out");
  const options = {
    env: "Switch-v0" as const,
    scenarios: [scenario],
    agents: ["clairvoyant", "analytic"],
    learners: ["q-learning"],
    trainSeeds: 2,
    steps: 320,
    episodes: 5,
    workers: 0,
    out,
  };
  const board = await benchmark(options);
  const [fixed, clairvoyant, analytic, learner] = board.scenarios[0].standings;
  expect(board.overall[0].agent).toBe("clairvoyant");
  expect([fixed.gapClosed?.mean, clairvoyant.gapClosed?.mean]).toEqual([0, 1]);
  expect(analytic.gain.mean).toBeCloseTo(analytic.mean / fixed.mean - 1);
  // Switch-v0 has no parameters to change.
  expect(analytic.gainFromProtocol).toBeCloseTo(analytic.gain.mean, 10);
  expect(learner.runs).toHaveLength(2);
  expect(readFileSync(join(out, "report.html"), "utf8")).toContain("q-learning");

  const { agents } = JSON.parse(readFileSync(join(out, "scenarios", "small.json"), "utf8"));
  const log = join(agents.at(-1).runFolder, "metrics.jsonl");
  const before = statSync(log).size;
  expect(await benchmark(options)).toEqual(board);
  expect(statSync(log).size).toBe(before);
});

test("a playbook is trained on top of a fine-tuned run, and the two share the steps", async () => {
  const scenario = join(folder, "amended.json");
  writeFileSync(scenario, JSON.stringify({ nodes: 4, durationSeconds: 20 }));
  const out = join(folder, "amended");
  const options = { scenarios: [scenario], agents: [], learners: ["playbook"], trainSeeds: 1, steps: 396 };
  const run = () => benchmark({ ...options, env: "Switch-v0", episodes: 2, workers: 0, out });
  const board = await run();
  const { agents } = JSON.parse(readFileSync(join(out, "scenarios", "amended.json"), "utf8"));
  const trials = readRun(agents.at(-1).runFolder);
  expect(trials).toMatchObject({ agent: "playbook", steps: 96, hyperparameters: { auditShare: 0.5 } });
  expect(readRun(trials.from)).toMatchObject({ agent: "ppo", from: "pretrained", steps: 300 });
  expect(await run()).toEqual(board);
});

test("above 25 nodes, a playbook's steps all go to trials from the scenario's settings", async () => {
  const scenario = join(folder, "crowd.json");
  writeFileSync(scenario, JSON.stringify({ nodes: 26, durationSeconds: 1, env: { stepSeconds: 1 } }));
  const out = join(folder, "crowd");
  const options = { scenarios: [scenario], agents: [], learners: ["playbook"], trainSeeds: 1, steps: 96 };
  await benchmark({ ...options, env: "Switch-v0", episodes: 2, workers: 0, out });
  const { agents } = JSON.parse(readFileSync(join(out, "scenarios", "crowd.json"), "utf8"));
  expect(readRun(agents.at(-1).runFolder)).toMatchObject({
    from: "settings",
    steps: 96,
    hyperparameters: { auditShare: 0 },
  });
});

test("among many variants, fine-tuning takes the hard ones, and the playbook gets them all", async () => {
  const scenario = join(folder, "many.json");
  const variants = Array.from({ length: 100 }, (_, i) => ({ workload: { tps: 100 + i } }));
  writeFileSync(
    scenario,
    JSON.stringify({ nodes: 4, durationSeconds: 1, env: { stepSeconds: 1 }, variants }),
  );
  const out = join(folder, "many");
  const options = { scenarios: [scenario], agents: [], learners: ["playbook"], trainSeeds: 1, steps: 128 };
  const run = () => benchmark({ ...options, env: "Switch-v0", episodes: 2, workers: 0, out });
  const board = await run();
  const { agents } = JSON.parse(readFileSync(join(out, "scenarios", "many.json"), "utf8"));
  const last = readRun(agents.at(-1).runFolder);
  expect([readRun(last.from), last].map((run) => run.scenario.variants.length)).toEqual([36, 100]);
  expect(readRun(last.from).hyperparameters).toMatchObject({ delayCredit: 6 });
  expect(await run()).toEqual(board);
});

test("weights that sum to one cover the grid, and always value scalability", () => {
  const grid = weightGrid(3).map((weights) =>
    Object.values(weights)
      .map((weight) => 3 * weight)
      .join(""),
  );
  expect(grid.sort()).toEqual(["102", "111", "120", "201", "210", "300"]);
});

test("a sweep trades scalability for the other terms as their weights rise", async () => {
  // Sending a block to six peers takes twice as long as to three.
  const scenario = {
    nodes: 7,
    durationSeconds: 40,
    network: { bandwidthMbps: 10 },
    workload: { tps: 250 },
    env: {
      actions: { ...SMALL.env.actions, protocols: ["pbft"], blockBytes: [1e6], committeeShare: [0.55, 1] },
    },
  };
  const { points } = await paretoSweep({ scenario, divisions: 2, episodes: 2, workers: 0 });
  expect(points.map(({ action }) => action?.committeeShare)).toEqual([0.55, 1, 1]);
  const [fast, spread] = points;
  expect(fast.scalability).toBeGreaterThan(spread.scalability);
  expect([fast.onFront, spread.onFront]).toEqual([true, true]);
  expect(dominates(spread, { ...spread, security: 0 })).toBe(true);
});

const stepsOf = (learner: string, label: string, source: unknown = label, total?: number) =>
  phasesOf(learner, label, loadScenario(source), total).map(({ steps }) => steps);

test("a learner gets fewer steps on the scenarios whose steps cost most", () => {
  expect(["churn", "large", "randomised"].flatMap((name) => stepsOf("dqn", name))).toEqual([
    60_000, 20_000, 20_000,
  ]);
  expect(stepsOf("fine-tuned", "large")).toEqual([14_000]);
});

test("only a built-in scenario itself gets the steps that were timed for it", () => {
  expect(stepsOf("playbook", "daily.yaml", { extends: "daily", nodes: 20 })).toEqual([60_000, 19_200]);
  expect(stepsOf("playbook", "daily")).toEqual([150_000, 19_200]);
  expect(stepsOf("playbook", "daily", "daily", 1692)).toEqual([1500, 192]);
});
