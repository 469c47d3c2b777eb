import { join } from "node:path";
import { parseHTML } from "linkedom";
import { describe, expect, test } from "vitest";
import type { Report } from "#report/data";
import { writeReport } from "#report/index";
import { renderReport } from "#report/page";
import { readResults } from "#report/saved";
import { scratch } from "../src/files/scratch.js";
import { agent, evaluation, leaderboard, pareto, recording, saveRun } from "./results.js";

const { folder, save } = scratch();

function render(report: Report) {
  const page = renderReport(report);
  expect(page).not.toMatch(/NaN|undefined|Infinity|\[object/);
  const { document } = parseHTML(page);
  const all = (selector: string) => [...document.querySelectorAll(selector)];
  return {
    all,
    texts: (selector: string) => all(selector).map((node) => node.textContent?.replace(/\s+/g, " ").trim()),
  };
}

test.each([
  [
    9.6,
    "mine beats best-fixed by 20.0% in return (95% interval +17.5% to +22.5%). It closes 80% of the gap to clairvoyant.",
  ],
  [7.2, "mine trails best-fixed by 10.0% in return (95% interval −12.5% to −7.5%)."],
  [7.92, "mine shows no clear difference from best-fixed: −1.0% in return (95% interval −3.5% to +1.5%)."],
])("the verdict on a return of %f follows its interval", (mean, verdict) => {
  const evaluations = [evaluation([agent("random", 2), agent("mine", mean)])];
  expect(render({ evaluations }).texts(".verdict p")[0]).toBe(verdict);
});

test("the headline says what a win in return costs, in plain units", () => {
  const result = evaluation([
    agent("mine", 9, { throughputTps: 401, latencyMs: 1180, gini: 0.05, faultMargin: 3 }),
  ]);
  Object.assign(result.agents[0], { gini: 0.4, faultMargin: 1.5 });
  expect(
    render({ evaluations: [result] })
      .texts(".verdict p")
      .slice(1),
  ).toEqual([
    "Better: inequality of block producers, Gini 0.05 against Gini 0.40; fault margin, 3.0 nodes against 1.5 nodes.",
    "Worse: latency, 1.18 s against 1 s (+18.0%).",
    "About the same: throughput, 401 tps against 400 tps.",
  ]);
});

test("the leaderboard's headline counts the scenarios, and quotes the largest change", () => {
  const board = leaderboard("ppo", ["a", "b"]);
  for (const [index, { standings }] of board.scenarios.entries()) {
    Object.assign(standings[0], { throughputTps: [150, 100][index], latencyMs: [600, 900][index] });
    standings.push({ ...standings[0], agent: "best-fixed", throughputTps: 100, latencyMs: 500 });
  }
  expect(render({ leaderboard: board }).texts(".verdict p").slice(1)).toEqual([
    "Better: throughput in 1 of 2, most on a, 150 tps against 100 tps (+50.0%).",
    "Worse: latency in 2 of 2, most on b, 900 ms against 500 ms (+80.0%).",
    "About the same: throughput in 1 of 2.",
  ]);
});

test("a saved latency of 0, from a chain that never committed, is no improvement", () => {
  const evaluations = [evaluation([agent("mine", 1, { throughputTps: 0, latencyMs: 0 })])];
  expect(render({ evaluations }).texts(".verdict p").slice(1)).toEqual([
    "Worse: throughput, 0 tps against 400 tps (−100.0%).",
  ]);
});

test("a regime that ends in a stall counts what waits", () => {
  const steps = recording().slice(0, 7);
  steps[6].info.delayMs = 5000;
  const { texts } = render({ evaluations: [evaluation([agent("mine", 9, { recording: steps })])] });
  expect(texts(".regimes tbody tr:nth-child(2) td")[2]).toBe("over 5 s, none final");
});

test("the agent named first gets its verdict too", () => {
  const result = evaluation([agent("rule", 9.6)]);
  result.agents.unshift(agent("mine", 7.2));
  expect(render({ evaluations: [result] }).texts(".verdict")[0]).toMatch(
    /^rule beats .* mine trails best-fixed by 10.0%/,
  );
});

test("one episode claims no win, and the best of several runs says so", () => {
  const lucky = agent("runs/b", 9, {
    difference: { mean: 1, ci95: [1, 1], relative: 0.125 },
    gapClosed: null,
  });
  const groups = [{ name: "ppo", members: ["runs/a", "runs/b"] }];
  const evaluations = [{ ...evaluation([agent("runs/a", 7), lucky]), seeds: [1], groups }];
  expect(render({ evaluations }).texts(".verdict p")[0]).toBe(
    "ppo, run 2 differs from best-fixed by +12.5% in return, with no interval to judge that by. This is the best of its 2 training runs.",
  );
});

test("a lone agent on a chain that never commits still gives a page", () => {
  const steps = recording().map(({ info }) => ({ reward: 0, info: { ...info, committed: 0, latencyMs: 0 } }));
  const nothing = { ci95: [0, 0] as [number, number], difference: null, gapClosed: null, recording: steps };
  const agents = [agent("stuck", 0, { ...nothing, latencyMs: 0, safetyViolations: 1 })];
  const { texts } = render({ evaluations: [{ ...evaluation([]), agents }] });
  expect(texts(".ranking thead th")).toEqual(["Agent", "Mean return", "Interquartile mean"]);
  expect(texts(".effects td")).toContain("none final");
  expect(texts(".alarm")).toEqual(["Safety was violated under stuck."]);
});

test("the table of regimes weighs latency by transactions and sets rewards beside the baseline's", () => {
  const { texts } = render({ evaluations: [evaluation([agent("mine", 9, { recording: recording() })])] });
  // (10,000 x 8 s + 20,000 x 0.6 s) / 30,000.
  expect(texts(".regimes tbody tr:nth-child(2) td").slice(2, 5)).toEqual(["3.07 s", "0.450", "0.400"]);
});

test("a long episode stays small and keeps its one bad step", () => {
  const [{ info }] = recording();
  const steps = Array.from({ length: 50_000 }, (_, index) => ({
    info: {
      ...info,
      timeSeconds: index + 1,
      ...(index === 30_001 && { crashed: [4], safetyViolations: 1, pending: 77 }),
    },
  }));
  const report = { simulation: { scenario: "long", seed: 1, figures: [], steps } };
  const { all, texts } = render(report);
  expect(texts('[data-lane="Faults"] .track')).toEqual(["1 down"]);
  expect(texts('[data-lane="Safety"] .track')).toEqual(["violated"]);
  expect(all('[data-lane="Backlog, tx"]')[0].getAttribute("data-readings")).toContain("|77|");
  expect(renderReport(report).length).toBeLessThan(200_000);
});

test("only clear gains are coloured, and the Pareto front comes first", () => {
  const { all, texts } = render({ leaderboard: leaderboard("ppo", ["a", "b"]), pareto: pareto() });
  expect(all(".heat").map((cell) => / 0%/.test(cell.getAttribute("style") ?? ""))).toEqual([false, true]);
  expect(texts(".pareto td:nth-child(6)")).toEqual(["yes", "yes", "no"]);
});

test("a run folder that has gone costs only its curve", () => {
  const runs = [
    agent("kept", 9, { runFolder: saveRun(join(folder, "kept")) }),
    agent("gone", 9, { runFolder: "gone" }),
  ];
  const { texts } = render({ evaluations: [evaluation(runs)] });
  expect(texts(".curves + .legend li")).toEqual(["kept", "best-fixed", "clairvoyant"]);
  expect(texts(".note")).toContainEqual(expect.stringMatching(/^No curve for gone/));
});

test("a place that cannot be written is bad input", () => {
  expect(() => writeReport(folder, {})).toThrow(/Cannot write the report to/);
});

describe("saved results", () => {
  const json = (name: string, value: unknown): string => save(name, JSON.stringify(value));

  test("files, benchmark folders and run folders join", () => {
    const board = leaderboard("ppo", ["b", "a"]);
    json("suite/leaderboard.json", board);
    for (const name of ["a", "b", "stale"]) json(`suite/scenarios/${name}.json`, evaluation([], name));
    const redirected = save("sweep.json", Buffer.from(`\uFEFF${JSON.stringify(pareto())}`, "utf16le"));
    const run = saveRun(join(folder, "run"));
    expect(
      readResults([join(folder, "suite"), redirected, run, json("c.json", evaluation([], "c"))]),
    ).toEqual({
      leaderboard: board,
      evaluations: ["b", "a", "c"].map((name) => evaluation([], name)),
      pareto: pareto(),
      runFolders: [run],
    });
  });

  test.each([
    [[save("cut.json", '{"agents": [')], /cut.json: not valid JSON/],
    [[json("other.json", { nodes: 4 })], /is not the --json output of/],
    [[json("new.json", { ...evaluation([]), version: 2 })], /has version 2/],
    [
      [json("bad.json", evaluation([agent("a", 1, { mean: "<b>" as never })]))],
      /agents\[1\].mean: expected number/,
    ],
    [[json("p.json", pareto()), json("q.json", pareto())], /shows one Pareto sweep/],
    [[folder], /holds no training run/],
  ])("refusal %#", (paths, message) => expect(() => readResults(paths)).toThrow(message));
});
