import fc from "fast-check";
import { expect, test } from "vitest";
import { Simulation } from "#src/index";

const VOTING = ["pbft", "bigfoot", "tendermint", "hotstuff", "ring"];
const SECONDS = 40;

const settings = (protocols) =>
  fc.record({
    protocol: fc.constantFrom(...protocols),
    proposer: fc.constantFrom("rolling", "sticky"),
    selection: fc.constantFrom("round-robin", "hash"),
    committeeShare: fc.constantFrom(0.6, 1),
    chain: fc.constantFrom(2, 3),
    blockBytes: fc.constantFrom(50_000, 1_000_000),
    blockIntervalMs: fc.constantFrom(300, 800),
    timeoutMs: fc.constantFrom(600, 1500),
  });

/** Random switches, crashes, loss and partitions for SECONDS, and then a sound network. */
const troubled = (protocols) =>
  fc.integer({ min: 4, max: 9 }).chain((nodes) => {
    const some = fc.subarray([...Array(nodes).keys()], { maxLength: nodes - 1 });
    const change = fc.oneof(
      fc.record({ consensus: settings(protocols) }),
      fc.record({ faults: fc.record({ crashed: some }) }),
      fc.record({ faults: fc.record({ partition: some.map((group) => [group]) }) }),
      fc.record({ network: fc.record({ loss: fc.constantFrom(0, 0.05, 0.3) }) }),
    );
    const entry = fc.tuple(fc.integer({ min: 0, max: SECONDS - 1 }), change);
    const healing = {
      atSeconds: SECONDS,
      faults: { crashed: [], partition: [], flaky: null },
      network: { loss: 0 },
    };
    return fc.record({
      nodes: fc.constant(nodes),
      durationSeconds: fc.constant(SECONDS),
      renewalSeconds: fc.constant(10),
      consensus: settings(protocols),
      network: fc.record({
        jitter: fc.constant(0.5),
        contention: fc.boolean(),
        gossip: fc.constantFrom(null, { fanout: 3 }),
      }),
      workload: fc.record({
        tps: fc.constantFrom(3, 200),
        sizes: fc.constantFrom("fixed", "exponential"),
        poolTransactions: fc.constantFrom(300, 100_000),
      }),
      faults: fc.constantFrom({}, { flaky: { count: 1, meanUpSeconds: 8, meanDownSeconds: 3 } }),
      timeline: fc
        .array(entry, { minLength: 4, maxLength: 12 })
        .map((entries) => [...entries.map(([atSeconds, patch]) => ({ atSeconds, ...patch })), healing]),
    });
  });

const ANY = troubled([...VOTING, "nakamoto"]);
const check = (scenarios, property) =>
  fc.assert(fc.property(scenarios, fc.nat(), property), { seed: 2024, numRuns: 60 });
const outcome = (simulation) => [simulation.run(), simulation.totals(), simulation.view().silent];

test("the same seed gives the same run, however it is cut into steps", () => {
  check(ANY, (scenario, seed) => {
    const stepped = new Simulation(scenario, seed);
    for (let ms = 0; ms < 1000 * SECONDS; ms += 777) stepped.runUntil(ms);
    expect(outcome(stepped)).toEqual(outcome(new Simulation(scenario, seed)));
  });
});

test("another seed gives another run", () => {
  const [first, second] = [1, 2 ** 32 + 1].map((seed) => new Simulation({ durationSeconds: 20 }, seed).run());
  expect(first.latencyMs.mean).not.toBe(second.latencyMs.mean);
});

test("a clone continues exactly as its original, and never disturbs it", () => {
  check(ANY, (scenario, seed) => {
    const original = new Simulation(scenario, seed);
    original.runUntil(seed % (1000 * SECONDS));
    const [faithful, wayward] = [original.clone(), original.clone()];
    wayward.request({ protocol: "tendermint", blockBytes: 7000 });
    wayward.patch({ workload: { tps: 900 }, faults: { crashed: 1 } });
    wayward.run();

    const expected = outcome(new Simulation(scenario, seed));
    expect(outcome(original)).toEqual(expected);
    expect(outcome(faithful.clone())).toEqual(expected);
  });
});

test("the state is plain data that survives a structured clone", () => {
  check(ANY, (scenario, seed) => {
    const simulation = new Simulation(scenario, seed);
    simulation.runUntil(seed % 8000);
    expect(structuredClone(simulation.state).nowMs).toBe(simulation.nowMs);
  });
});

test("every transaction is accounted for, at all times and against the blocks themselves", () => {
  check(troubled(VOTING), (scenario, seed) => {
    const simulation = new Simulation(scenario, seed, { trace: (event) => count(event) });
    const sizes = new Map();
    const count = ({ event, height, transactions }) => event === "commit" && sizes.set(height, transactions);
    for (let seconds = 1; seconds <= SECONDS; seconds++) {
      simulation.runUntil(1000 * seconds);
      const { submitted, committed, pending, dropped } = simulation.summary().transactions;
      expect(committed + pending + dropped).toBe(submitted);
      expect(committed).toBe([...sizes.values()].reduce((sum, size) => sum + size, 0));
      expect(pending).toBeLessThanOrEqual(scenario.workload.poolTransactions);
    }
  });
});

test("switches under crashes, loss and partitions never break safety, and the chain resumes", () => {
  let switches = 0;
  check(troubled(VOTING), (scenario, seed) => {
    const simulation = new Simulation(scenario, seed);
    const troubledTimes = simulation.run();
    simulation.patch({ workload: { tps: 0 } });
    simulation.runUntil(1000 * (SECONDS + 150));
    const summary = simulation.summary();
    expect(summary.safetyViolations).toBe(0);
    expect(summary.blocks).toBeGreaterThan(troubledTimes.blocks + 20);
    expect(summary.transactions.pending).toBe(0);
    expect(simulation.view().switchPending).toBe(false);
    switches += summary.switches;
  });
  expect(switches).toBeGreaterThan(40);
});

test("on one seed, every policy meets the same arrivals, regimes and crashes", () => {
  const scenario = {
    nodes: 7,
    faults: { flaky: { count: 1, meanUpSeconds: 10, meanDownSeconds: 5 } },
    regimes: {
      meanSeconds: 10,
      choices: [{ name: "a", workload: { tps: 900 } }, { name: "b", faults: { crashed: 1 } }, { name: "c" }],
    },
  };
  const [first, ...others] = [...VOTING, "nakamoto"].map((protocol) => {
    const simulation = new Simulation(scenario, 5);
    simulation.request({ protocol, blockIntervalMs: 700 });
    return Array.from({ length: 40 }, (_, step) => {
      simulation.runUntil(3000 * step);
      return [simulation.totals().submitted, simulation.view().truth];
    });
  });
  expect(new Set(first.map(([, truth]) => truth.regime)).size).toBe(3);
  for (const other of others) expect(other).toEqual(first);
});
