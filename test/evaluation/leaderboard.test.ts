import { describe, expect, test } from "vitest";
import { leaderboard, type ScenarioResult } from "#evaluation/leaderboard";
import type { Estimate } from "#evaluation/result";
import { createRandom, uniform } from "#src/sim/kernel/random";

const list = <Item>(length: number, item: (index: number) => Item): Item[] =>
  Array.from({ length }, (_, index) => item(index));

/** A scenario's result, as far as the leaderboard's intervals need it. */
function result(rows: Record<string, number[][]>): ScenarioResult {
  const groups = Object.entries(rows).map(([name, runs]) => ({
    name,
    members: runs.map((_, run) => (runs.length > 1 ? `${name} ${run}` : name)),
  }));
  const agents = groups.flatMap(({ name, members }) =>
    members.map((member, run) => ({ name: member, returns: rows[name][run], episodes: [] })),
  );
  return { seeds: agents[0].returns, agents, groups, ablations: [] } as unknown as ScenarioResult;
}

describe("the leaderboard's 95 % intervals hold the truth", () => {
  const TRIALS = 600;
  // Standard deviations of the learner's return: between its runs, between episodes, and of what is left.
  test.each([
    { runs: 3, episodes: 20, byRun: 4, byEpisode: 1, rest: 1 },
    { runs: 2, episodes: 10, byRun: 2, byEpisode: 2, rest: 2 },
    { runs: 5, episodes: 5, byRun: 1, byEpisode: 3, rest: 1 },
    { runs: 3, episodes: 10, byRun: 0, byEpisode: 0, rest: 3 },
    { runs: 1, episodes: 10, byRun: 0, byEpisode: 0.3, rest: 0 },
  ])("%o", ({ runs, episodes, byRun, byEpisode, rest }) => {
    const rng = createRandom(1, "coverage");
    const normal = (deviation: number): number =>
      deviation * Math.sqrt(-2 * Math.log(1 - uniform(rng))) * Math.cos(2 * Math.PI * uniform(rng));
    const hits: Record<string, number> = {};
    for (let trial = 0; trial < TRIALS; trial++) {
      // The scenarios share their episode seeds, so an episode that is hard in one is hard in the other.
      const hardship = list(episodes, () => normal(8));
      const suits = list(episodes, () => normal(byEpisode));
      const scenario = (floor: number, gain: number, gap: number): ScenarioResult =>
        result({
          "best-fixed": [hardship.map((hard) => floor + hard)],
          clairvoyant: [hardship.map((hard) => floor + hard + gap + normal(2))],
          learner: list(runs, () => normal(byRun)).map((luck) =>
            hardship.map((hard, episode) => floor + hard + gain + luck + suits[episode] + normal(rest)),
          ),
        });
      const { scenarios, overall } = leaderboard([scenario(80, 8, 16), scenario(50, 10, 10)]);
      const standing = scenarios[0].standings[2];
      const total = overall.find(({ agent }) => agent === "learner");
      const truths: Record<string, [Estimate | null | undefined, number]> = {
        return: [standing, 88],
        gain: [standing.gain, 0.1],
        gap: [standing.gapClosed, 0.5],
        "overall gain": [total?.gain, 0.15],
        "overall gap": [total?.gapClosed, 0.75],
      };
      for (const [name, [estimate, truth]] of Object.entries(truths))
        hits[name] =
          (hits[name] ?? 0) + Number(estimate && estimate.ci95[0] <= truth && truth <= estimate.ci95[1]);
    }
    // The share of 600 trials has a standard error of 0.009.
    for (const [name, count] of Object.entries(hits)) {
      expect(count / TRIALS, name).toBeGreaterThan(0.925);
      expect(count / TRIALS, name).toBeLessThan(0.995);
    }
  });
});

test("where only the runs differ, the interval is Student's for their count", () => {
  const flat = (score: number): number[] => list(20, () => score);
  const rows = { "best-fixed": [flat(10)], learner: [10, 20, 30].map(flat) };
  const { scenarios, overall } = leaderboard([result(rows)]);
  // The standard error is 10 / sqrt(3), and t(0.975, 2) is 4.3027.
  expect(scenarios[0].standings[1].ci95[1]).toBeCloseTo(20 + 24.841, 2);
  expect(overall[0]).toMatchObject({ agent: "learner", wins: 0 });
});

test("one episode gives no clear win", () => {
  const [best] = leaderboard([result({ "best-fixed": [[10]], lucky: [[11]] })]).overall;
  expect(best).toMatchObject({ agent: "lucky", wins: 0 });
});
