import { describe, expect, test } from "vitest";
import { type Consensus, type ScenarioInput, Simulation } from "#src/index";
import { DELAY_MS, events, ideal, run } from "../sim/ideal.js";

/** When the first block is final, with the proposers of the first three rounds down. */
function firstCommitMs(consensus: Partial<Consensus>): number {
  const scenario = ideal({
    nodes: 10,
    durationSeconds: 30,
    consensus: { blockIntervalMs: 0, timeoutMs: 1000, ...consensus },
    faults: { crashed: [0, 1, 2] },
  });
  return events(scenario).find(({ event }) => event === "commit").timeMs;
}

describe("the growth of timeouts", () => {
  // Three round changes of one delay each, and three delays to commit.
  const pbftMs = 6 * DELAY_MS;

  test.each([
    [{ backoff: 3 }, 1000 + 3000 + 9000],
    [{ timeoutDeltaMs: 500 }, 1000 + 1500 + 2000],
    [{ backoff: 3, maxTimeoutMs: 4000 }, 1000 + 3000 + 4000],
    [{ timeoutDeltaMs: 500, maxTimeoutMs: 10 }, 3 * 1000],
  ])("%j under PBFT waits %i ms for three dead proposers", (consensus, waitMs) => {
    expect(firstCommitMs(consensus)).toBeCloseTo(waitMs + pbftMs, 1);
  });

  test("Tendermint's steps grow by a delta of their own", () => {
    const settings = { stepTimeoutMs: 300, stepTimeoutDeltaMs: 100 };
    const waitMs = 1000 + 1500 + 2000 + (300 + 400 + 500);
    // A failed round has two nil votes.
    expect(firstCommitMs({ protocol: "tendermint", timeoutDeltaMs: 500, settings })).toBeCloseTo(
      waitMs + 9 * DELAY_MS,
      1,
    );
  });

  test("HotStuff's rounds grow linearly too", () => {
    const [flat, linear] = [0, 500].map((timeoutDeltaMs) =>
      firstCommitMs({ protocol: "hotstuff", timeoutDeltaMs }),
    );
    expect(linear - flat).toBeCloseTo(500 + 1000, 1);
  });

  test("a regime takes its keys back when it ends, and a backoff replaces a delta", () => {
    const choices = [{ name: "plain" }, { name: "linear", consensus: { timeoutDeltaMs: 100 } }];
    const simulation = new Simulation(ideal({ regimes: { meanSeconds: 2, choices } }));
    const seen = new Set<string>();
    for (let second = 1; second <= 30; second++) {
      simulation.runUntil(1000 * second);
      seen.add(`${simulation.view().truth.regime} ${simulation.wanted.timeoutDeltaMs}`);
    }
    expect([...seen].sort()).toEqual(["linear 100", "plain undefined"]);
    simulation.request({ timeoutDeltaMs: 100 });
    simulation.request({ backoff: 2 });
    expect(simulation.wanted).not.toHaveProperty("timeoutDeltaMs");
  });
});

describe.each(["pbft", "bigfoot", "ring"])("%s, whose quorum is away from 1 s to 101 s,", (protocol) => {
  const resumedSeconds = (consensus: Partial<Consensus>): number => {
    const scenario: ScenarioInput = ideal({
      durationSeconds: 300,
      consensus: { protocol, blockIntervalMs: 2000, timeoutMs: 1000, backoff: 2, ...consensus },
      workload: { tps: 5 },
      timeline: [
        { atSeconds: 1, faults: { crashed: [2, 3] } },
        { atSeconds: 101, faults: { crashed: [] } },
      ],
    });
    expect(run(scenario).safetyViolations).toBe(0);
    return events(scenario).find(({ event }) => event === "commit").timeMs / 1000;
  };

  // The survivors' round r begins at 1 + 2^r s. For those who return it begins at 100 + 2^r s.
  test.each([
    ["at once, if rounds need a quorum", {}, 102],
    ["with the survivors' round 7, if timers move alone", { settings: { roundChange: "timer-early" } }, 129],
    [
      "when the others reach that round, if they do not join early",
      { settings: { roundChange: "timer" } },
      228,
    ],
    ["within a capped round", { maxTimeoutMs: 8000, settings: { roundChange: "timer-early" } }, 105],
  ])("resumes %s", (_, consensus, seconds) => {
    expect(Math.abs(resumedSeconds(consensus) - seconds)).toBeLessThan(1);
  });
});
