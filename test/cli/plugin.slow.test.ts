// The example plugin in each command that runs a protocol.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { scratch } from "../src/files/scratch.js";

const path = (name: string): string => fileURLToPath(new URL(`../../${name}`, import.meta.url));
const { folder, save } = scratch();
const SCENARIO = ["--scenario", path("examples/star.yaml")];
const spawn = (...args: string[]) =>
  spawnSync(process.execPath, [path("dist/cli/main.js"), ...args], { cwd: folder, encoding: "utf8" });

function run(...args: string[]) {
  const { status, stdout, stderr } = spawn(...args, "--plugin", path("examples/star.mjs"), "--json");
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

test("simulate needs the plugin, and then runs it", () => {
  expect(spawn("simulate", ...SCENARIO)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/"star"/),
  });
  const { throughputTps, safetyViolations } = run("simulate", ...SCENARIO);
  expect(throughputTps).toBeGreaterThan(450);
  expect(safetyViolations).toBe(0);
});

test("train and evaluate run it on workers", () => {
  const common = [...SCENARIO, "--env", "Switch-v0", "--workers", "2"];
  run("train", ...common, "--agent", "q-learning", "--steps", "200", "--out", "run");
  const { agents } = run(
    "evaluate",
    ...common,
    "--agents",
    "fixed:star,fixed:pbft,run,planner",
    "--episodes",
    "2",
  );
  expect(agents[0]).toMatchObject({ name: "fixed:star", switches: 0 });
  expect(agents[0].latencyMs).toBeGreaterThan(agents[1].latencyMs);
  for (const { mean } of agents) expect(mean).toBeGreaterThan(0);
});

test("fuzz draws it among the others", () => {
  const { failures, coverage } = run("fuzz", "--runs", "200", "--workers", "2");
  expect(failures).toEqual([]);
  expect(coverage.protocols.star).toBeGreaterThan(0);
});

test("conformance checks it, and no other", () => {
  const { failed, checks } = run("conformance");
  expect(failed).toBe(0);
  expect(new Set(checks.map(({ protocol }: { protocol: string }) => protocol))).toEqual(new Set(["star"]));
});

test("a plugin that throws gets a message without a stack trace, from a worker too", () => {
  const plugin = save(
    "buggy.mjs",
    `export default { name: "star", create() {}, onMessage() {}, onTimer() {}, resume() {},
      start(node, state) { state.round = 1; } };`,
  );
  const complaint = /Protocol "star" failed in start on node 0 at 0 ms: TypeError.*buggy.mjs:2/;
  for (const command of [["simulate"], ["evaluate", "--agents", "random", "--workers", "2"]]) {
    const { status, stderr } = spawn("--plugin", plugin, ...command, ...SCENARIO);
    expect([status, stderr]).toEqual([2, expect.stringMatching(complaint)]);
    expect(stderr).not.toMatch(/^ +at /m);
  }
  expect(spawn("--plugin", plugin, "conformance")).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(complaint),
  });
});
