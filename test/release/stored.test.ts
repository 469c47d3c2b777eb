// What users stored with a release opens, whole, in every later one.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { evaluate, train } from "consensus-gym/training";
import { describe, expect, it } from "vitest";
import { behaviour } from "./behaviour.mjs";
import { breaks } from "./compare.mjs";
import { cli, readJson, readLines } from "./package.mjs";
import { itKeeps, projectOf, RELEASES } from "./releases.js";
import { LEARNERS } from "./surface.mjs";

describe.each(RELEASES)("release %s", (release) => {
  const folder = projectOf(release);
  itKeeps(folder, behaviour);

  it.each(LEARNERS)("resumes a run of %s", async (learner) => {
    const out = join(folder, `resumed-${learner}`);
    cpSync(join(folder, "runs", learner), out, { recursive: true });
    const [run, curve] = [readJson(out, "run.json"), readLines(out, "metrics.jsonl")];
    const steps = run.steps + 32;
    const started: number[] = [];
    const onStart = (start: { steps: number }) => started.push(start.steps);
    expect(await train({ out, resume: true, steps, workers: 0, onStart })).toMatchObject({
      finished: true,
      steps,
    });
    expect(started).toEqual([run.steps]);
    expect(breaks(curve, readLines(out, "metrics.jsonl").slice(0, curve.length))).toEqual([]);
    const { hyperparameters, spaces, scenario, firstEpisodeSeed } = run;
    expect(
      breaks({ hyperparameters, spaces, scenario, firstEpisodeSeed }, readJson(out, "run.json")),
    ).toEqual([]);
  });

  // The scenario is then parsed anew, perhaps with keys that the stored one lacks.
  it.each([
    ["ppo", "calm"],
    ["q-learning", join(folder, "small.yaml")],
  ])("resumes a run of %s when its scenario is named again", async (agent, scenario) => {
    const out = join(folder, `repeated-${agent}`);
    cpSync(join(folder, "runs", agent), out, { recursive: true });
    const steps = readJson(out, "run.json").steps + 8;
    expect(await train({ out, agent, scenario, resume: true, steps, workers: 0 })).toMatchObject({ steps });
  });

  it("evaluates the runs of Trilemma-v0", async () => {
    const agents = ["ppo", "playbook"].map((learner) => join(folder, "runs", learner));
    const result = await evaluate({
      scenario: join(folder, "small.yaml"),
      agents,
      episodes: 2,
      workers: 1,
      cache: false,
    });
    expect(result.agents.map(({ returns }) => returns.length)).toEqual([2, 2]);
  });

  it("draws every part of the saved results", async () => {
    const runs = LEARNERS.map((learner) => `runs/${learner}`);
    const output = await cli(folder, `report evaluation.json benchmark pareto.json ${runs.join(" ")} --json`);
    const page = readFileSync(JSON.parse(output).report, "utf8");
    for (const { name, mean } of readJson(folder, "evaluation.json").agents) {
      expect(page).toContain(name.replace("./", ""));
      expect(page).toContain(mean.toFixed(1));
    }
    for (const part of [/leaderboard/i, /\brule\b/, /pareto/i, ...LEARNERS]) expect(page).toMatch(part);
  });
});
