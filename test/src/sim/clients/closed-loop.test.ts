import { describe, expect, test } from "vitest";
import { predict } from "#src/analytic/predict";
import { parseScenario, Simulation } from "#src/index";
import { binomial } from "#src/sim/kernel/distributions";
import { createRandom } from "#src/sim/kernel/random";
import { DELAY_MS as d, error, ideal } from "../ideal.js";

const INTERVAL_MS = 500;
const PER_BLOCK = 1000;

const closed = (workload, changes = {}) =>
  ideal({
    ...changes,
    consensus: { blockBytes: 512 * PER_BLOCK, ...changes.consensus },
    workload: { reply: "entry", clientLatencyMs: 10, ...workload },
  });

/** The rate per ms and the response time, after a warm-up. */
function steady(scenario, seconds = 100) {
  const simulation = new Simulation(scenario);
  simulation.runUntil(30_000);
  const before = simulation.totals();
  simulation.runUntil(30_000 + 1000 * seconds);
  const { committed, latencySumMs } = simulation.totals();
  const done = committed - before.committed;
  return { X: done / (1000 * seconds), R: (latencySumMs - before.latencySumMs) / done };
}

describe("the response-time law, N = X (R + Z), holds", () => {
  test.each([
    [1000, 5000, "exponential"],
    [1000, 300, "exponential"],
    [1000, 5, "exponential"],
    [500, 0, "exponential"],
    [1000, 1234, "fixed"],
    [20_000, 1000, "exponential"],
    [20_000, 0, "fixed"],
  ])("for %i clients who think for %i ms (%s)", (clients, thinkMs, thinkTimes) => {
    const { X, R } = steady(closed({ clients, thinkMs, thinkTimes }));
    expect(error(X * (R + thinkMs), clients)).toBeLessThan(0.015);
  });

  test.each(["leader", "gossip", "batches"])(
    "under %s, on a real network with f + 1 replies",
    (dissemination) => {
      const workload = { clients: 2000, thinkMs: 1000, entry: "all", reply: "f+1" };
      const { X, R } = steady({ nodes: 4, consensus: { dissemination }, workload }, 40);
      expect(error(X * (R + 1000), 2000)).toBeLessThan(0.015);
    },
  );
});

describe("the rate", () => {
  const light = closed({ clients: 1000, thinkMs: 5000 });
  const lightMs = 10 + INTERVAL_MS / 2 + 3 * d + 10;
  const heavy = closed({ clients: 20_000, thinkMs: 1000 });

  test("of few clients is N / (R + Z), with the response time of an idle chain", () => {
    const { X, R } = steady(light, 200);
    expect(error(R, lightMs)).toBeLessThan(0.01);
    expect(error(X, 1000 / (lightMs + 5000))).toBeLessThan(0.015);
  });

  test("of many is a full block an interval", () => {
    expect(error(steady(heavy).X, PER_BLOCK / INTERVAL_MS)).toBeLessThan(0.001);
  });

  test("of clients who do not think is one transaction each a block", () => {
    expect(steady(closed({ clients: 7 }))).toEqual({ X: 7 / INTERVAL_MS, R: expect.closeTo(INTERVAL_MS, 3) });
  });

  test("is what the queueing model predicts at both ends", () => {
    expect(error(predict(parseScenario(light)).throughputTps, 1e6 / (lightMs + 5000))).toBeLessThan(0.01);
    const { throughputTps, latencyMs } = predict(parseScenario(heavy));
    expect(error(throughputTps, 2000)).toBeLessThan(0.01);
    expect(error(latencyMs, 20_000 / 2 - 1000)).toBeLessThan(0.02);
  });
});

test("clients wait for the reply, also where latency runs until the first commit", () => {
  // The way there and back makes them miss every second block.
  const { X, R } = steady(closed({ clients: 7, clientLatencyMs: 200, reply: null }));
  expect(X).toBeCloseTo(7 / (2 * INTERVAL_MS), 6);
  expect(R).toBeCloseTo(2 * INTERVAL_MS - 200, 3);
});

test.each([
  [null, 0],
  [[2], d],
])("on a chain without empty blocks, a lone client who enters at %j is served at once", (entry, wayMs) => {
  const consensus = { emptyBlocks: false, blockIntervalMs: 0, proposer: "sticky" };
  const changes = { consensus, network: { relay: { intervalMs: 2 } } };
  const { X, R } = steady(closed({ clients: 1, thinkMs: 700, thinkTimes: "fixed", entry }, changes), 30);
  expect(error(R, 10 + wayMs + 3 * d + 10)).toBeLessThan(0.01);
  expect(error(X, 1 / (R + 700))).toBeLessThan(0.04);
});

test("a refused client tries again, so none is lost", () => {
  const timeline = [{ atSeconds: 10, workload: { poolTransactions: 1000 } }];
  const scenario = closed({ clients: 100, poolTransactions: 30 }, { timeline });
  expect(new Simulation(scenario).run().transactions.dropped).toBeGreaterThan(300);
  expect(steady(scenario, 10).X).toBeCloseTo(100 / INTERVAL_MS, 6);
});

describe("through changes of the population, of thinking, and between open and closed loops", () => {
  const patches = [
    { clients: 5000, thinkMs: 400 },
    { clients: 50 },
    { clients: 900, thinkTimes: "fixed" },
    { tps: 4000 },
    { clients: 3000, thinkTimes: "exponential", entry: [1, 2] },
    { clients: 0 },
    { clients: 2000, txBytes: 300 },
    { clients: 123, thinkMs: 0 },
  ];
  const timeline = patches.map((workload, at) => ({ atSeconds: 1.37 * (at + 1), workload }));
  const scenario = closed(
    { clients: 100, poolTransactions: 2500, sizes: "exponential" },
    { durationSeconds: 20, timeline, consensus: { dissemination: "gossip" } },
  );

  test("the books balance, and the last population is all there", () => {
    const simulation = new Simulation(scenario);
    for (let ms = 0; ms < 20_000; ms += 97) {
      simulation.runUntil(ms);
      for (const { submitted, committed, pending, dropped } of [
        simulation.summary().transactions,
        simulation.totals(),
      ])
        expect(committed + pending + dropped).toBe(submitted);
    }
    expect(simulation.totals().dropped).toBeGreaterThan(0);
    expect(simulation.totals().pending).toBe(123);
  });

  test("a run is the same however it is cut, and in a clone", () => {
    let simulation = new Simulation(scenario);
    for (let ms = 0; ms < 20_000; ms += 313) {
      simulation.runUntil(ms);
      simulation = simulation.clone();
    }
    const [cut, whole] = [simulation.run(), new Simulation(scenario).run()];
    expect(cut.transactions).toEqual(whole.transactions);
    expect([cut.messages, cut.latencyMs.mean]).toEqual([whole.messages, whole.latencyMs.mean]);
  });
});

test("a million clients take no more messages or cohorts than a thousand", () => {
  const cost = (clients) => {
    const workload = { clients, thinkMs: 1000, txBytes: 1, entry: "all", poolTransactions: 1e9 };
    const simulation = new Simulation(closed(workload, { durationSeconds: 5 }));
    return [simulation.run().messages, simulation.state.pool.log.runs.length];
  };
  const few = cost(1000);
  for (const [at, many] of cost(1e6).entries()) expect(many).toBeLessThan(1.1 * few[at]);
});

test.each([
  [5, 0.3],
  [100, 0.02],
  [1e9, 0.1],
])("binomial draws of %i trials at %f have the mean np and the variance np(1 - p)", (n, p) => {
  const random = createRandom(1);
  const offsets = Array.from({ length: 10_000 }, () => binomial(random, n, p) - n * p);
  const variance = n * p * (1 - p);
  expect(Math.abs(offsets.reduce((sum, x) => sum + x) / 10_000)).toBeLessThan(0.04 * Math.sqrt(variance));
  expect(error(offsets.reduce((sum, x) => sum + x * x, 0) / 10_000, variance)).toBeLessThan(0.06);
});
