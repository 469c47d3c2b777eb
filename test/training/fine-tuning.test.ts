import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { pretrainedPath } from "#agents/baselines/pretrained";
import { loadPolicy, readPolicy } from "#agents/policy";
import { makeEnv } from "#envs/env";
import { readRun } from "#training/run-folder";
import { train } from "#training/train";

const root = mkdtempSync(join(tmpdir(), "fine-tuning-"));
afterAll(() => rmSync(root, { recursive: true }));

const scenario = { nodes: 4, durationSeconds: 20, env: { stepSeconds: 2 } };
const small = { env: "Switch-v0", scenario, steps: 128, envs: 8, workers: 0 } as const;
const weightsOf = (folder: string) => readPolicy(join(folder, "policy.json")).model.parameters;

const [origin, table] = [join(root, "origin"), join(root, "table")];
beforeAll(async () => {
  await train({ ...small, out: origin, hyperparameters: { hidden: [8], rolloutSteps: 64 } });
  await train({ ...small, out: table, agent: "q-learning" });
});

test("a run starts from the origin's weights, and moves them only after the critic's head start", async () => {
  const tuned = async (name: string, headStart: number) =>
    (
      await train({
        ...small,
        out: join(root, name),
        from: origin,
        hyperparameters: { headStart, rolloutSteps: 48 },
      })
    ).out;
  expect(weightsOf(await tuned("waiting", 1))).toEqual(weightsOf(origin));
  expect(weightsOf(await tuned("moving", 0))).not.toEqual(weightsOf(origin));
});

test("pretrained names the shipped policy of the run's environment", async () => {
  const { out } = await train({ ...small, out: join(root, "shipped"), from: "pretrained" });
  expect(weightsOf(out)).toEqual(readPolicy(pretrainedPath("Switch-v0")).model.parameters);
});

test("a resumed run needs its origin no more, and refuses another", async () => {
  const gone = (await train({ ...small, out: join(root, "gone"), hyperparameters: { hidden: [8] } })).out;
  const { out } = await train({ ...small, out: join(root, "resumed"), from: join(gone, "policy.json") });
  rmSync(gone, { recursive: true });
  await expect(train({ out, resume: true, from: origin })).rejects.toThrow(/from/);
  expect(await train({ out, resume: true, workers: 0, steps: 256 })).toMatchObject({ steps: 256 });
  expect(readRun(out)).toMatchObject({ from: join(gone, "policy.json"), hyperparameters: { hidden: [8] } });
});

test("a playbook amends the shipped policy unless told another, and resumes with its trials", async () => {
  const playbook = { ...small, agent: "playbook", steps: 320 };
  const modelOf = (folder: string) => readPolicy(join(folder, "policy.json")).model;
  const shipped = await train({ ...playbook, out: join(root, "playbook") });
  expect(modelOf(shipped.out).network).toEqual(readPolicy(pretrainedPath("Switch-v0")).model);

  const trials: number[] = [];
  const onProgress = (row) => trials.push(row.trials);
  const { out } = await train({ ...playbook, out: join(root, "amended"), from: origin, onProgress });
  const before = trials.splice(0).at(-1);
  await train({ out, resume: true, workers: 0, steps: 1280, onProgress });
  expect(before).toBeGreaterThan(0);
  expect(trials[0]).toBe(before);
  expect(trials.at(-1)).toBeGreaterThan(before);
  expect(modelOf(out).network).toEqual(modelOf(origin));
});

test.each([
  [
    "Trilemma-v0",
    { protocol: "hotstuff", blockBytes: 2e6, blockIntervalMs: 250, timeoutMs: 1500, committeeShare: 1 },
  ],
  ["Switch-v0", { protocol: "hotstuff" }],
] as const)(
  "a playbook from settings plays the scenario's own until it has learnt better, on %s",
  async (id, wanted) => {
    const consensus = { protocol: "hotstuff", blockBytes: 1.9e6, blockIntervalMs: 300, timeoutMs: 1500 };
    const options = { ...small, env: id, scenario: { ...scenario, consensus }, steps: 16 };
    const { out } = await train({ ...options, out: join(root, id), agent: "playbook", from: "settings" });
    const env = makeEnv(id, { scenario: options.scenario });
    const agent = await loadPolicy(out, env);
    expect(env.namedAction(await agent.act(env.reset({ seed: 1 }).observation))).toMatchObject(wanted);
  },
);

test("a run that is older than a hyperparameter resumes with its default", async () => {
  const { out } = await train({ ...small, out: join(root, "older"), from: origin });
  const file = join(out, "run.json");
  const run = JSON.parse(readFileSync(file, "utf8"));
  delete run.hyperparameters.delayCredit;
  writeFileSync(file, JSON.stringify(run));
  const resumed = { out, resume: true, workers: 0, steps: 256 };
  await expect(train({ ...resumed, hyperparameters: { delayCredit: 1 } })).rejects.toThrow(
    /other hyperparameters/,
  );
  expect(await train(resumed)).toMatchObject({ steps: 256 });
});

test.each<[string, object, RegExp]>([
  ["a missing origin", { from: join(root, "nowhere") }, /does not exist. Allowed: pretrained/],
  ["PPO from settings", { from: "settings" }, /only playbook can start from the scenario's settings/],
  ["another learner", { agent: "dqn" }, /only ppo and playbook can start from a policy/],
  ["another learner's policy", { from: table }, /is a policy of "q-learning"/],
  ["other layers", { hyperparameters: { hidden: [16] } }, /has the layers \[8\]/],
  ["other spaces", { env: "Trilemma-v0" }, /other spaces/],
])("%s is refused before a run is written", async (_, options, message) => {
  const out = join(root, "refused");
  await expect(train({ ...small, out, from: origin, ...options })).rejects.toThrow(message);
  expect(existsSync(join(out, "run.json"))).toBe(false);
});
