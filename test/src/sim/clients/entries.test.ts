import { describe, expect, test } from "vitest";
import { parseScenario, Simulation } from "#src/index";
import { DELAY_MS as d, error, events, ideal, run } from "../ideal.js";

const HEADER_BYTES = 200;
const TURN_MS = 7;
/** Half a block interval, and PBFT's three delays. */
const BASE_MS = 250 + 3 * d;

const travelling = (workload, changes = {}) =>
  ideal({
    durationSeconds: 30,
    ...changes,
    network: { relay: { intervalMs: TURN_MS }, ...changes.network },
    workload: { entry: "all", ...workload },
  });
const meanMs = (scenario) => run(scenario).committedLatencyMs.mean;
const sticky = { consensus: { proposer: "sticky" } };

describe("a transaction", () => {
  test.each([
    ["the proposer", [0], 0],
    ["another node", [2], d],
    ["all", "all", 0.75 * d],
  ])("that enters at %s pays for its way to a sticky proposer", (_, entry, wayMs) => {
    const scenario = travelling({ entry, clientLatencyMs: 30 }, sticky);
    expect(error(meanMs(scenario), 30 + TURN_MS / 2 + wayMs + BASE_MS)).toBeLessThan(0.01);
  });

  test.each(["leader", "batches", "gossip"])("pays clientLatencyMs under %s", (dissemination) => {
    const consensus = { dissemination };
    const at = (clientLatencyMs) =>
      meanMs(ideal({ durationSeconds: 30, consensus, workload: { clientLatencyMs } }));
    expect(error(at(200) - at(0), 200)).toBeLessThan(0.03);
  });

  test("pays clientLatencyMs under a protocol that spreads it", () => {
    const at = (clientLatencyMs) =>
      meanMs(ideal({ consensus: { protocol: "ring" }, workload: { clientLatencyMs } }));
    expect(error(at(200) - at(0), 200)).toBeLessThan(0.05);
  });

  test("goes to a sticky proposer alone, and to every member if they take turns", () => {
    const targets = (changes) => {
      const all = events(travelling({ entry: [2] }, { durationSeconds: 3, ...changes }));
      return new Set(all.filter((m) => m.type === "relay" && m.timeMs > 700).map(({ to }) => to));
    };
    expect(targets(sticky)).toEqual(new Set([0]));
    expect(targets({})).toEqual(new Set([0, 1, 3]));
  });

  test.each(["leader", "batches"])("enters by weight under %s", (dissemination) => {
    const weights = [70, 20, 0, 10];
    const scenario = travelling({ entry: { weights } }, { durationSeconds: 5, consensus: { dissemination } });
    const bytes = [0, 0, 0, 0];
    for (const m of events(scenario))
      if (/^(relay|batch)$/.test(m.type)) bytes[m.from] += m.bytes - HEADER_BYTES;
    const total = bytes.reduce((sum, part) => sum + part);
    for (const [node, weight] of weights.entries()) expect(bytes[node] / total).toBeCloseTo(weight / 100, 2);
  });

  test("may enter at a node outside the committee", () => {
    const scenario = travelling(
      { entry: [4] },
      { nodes: 5, durationSeconds: 20, consensus: { committee: 4 } },
    );
    expect(error(meanMs(scenario), TURN_MS / 2 + d + BASE_MS)).toBeLessThan(0.01);
  });

  test("takes its bytes of the entry's downlink", () => {
    const bandwidthMbps = [1000, 1000, { up: 1000, down: 8 }, 1000];
    const scenario = travelling(
      { entry: [2], tps: 5000, txBytes: 1000 },
      {
        network: { contention: true, bandwidthMbps },
        consensus: { dissemination: "gossip", blockBytes: 1e7 },
      },
    );
    expect(error(run(scenario).throughputTps, 1000)).toBeLessThan(0.1);
  });
});

describe.each(["leader", "gossip", "batches"])("under %s, an entry", (dissemination) => {
  const consensus = { dissemination, proposer: "sticky" };

  test.each([
    ["is down", { crashed: [2] }],
    ["is cut off", { partition: [[2]] }],
    ["is silent", { byzantine: [{ node: 2, behaviour: "silent" }] }],
  ])("that %s holds its clients up for retryMs", (_, faults) => {
    const simulation = new Simulation(travelling({ entry: [2], retryMs: 4000 }, { consensus, faults }));
    simulation.runUntil(4000);
    expect(simulation.summary().blocks).toBeGreaterThan(5);
    expect(simulation.totals().committed).toBe(0);
    simulation.runUntil(5000);
    expect(simulation.totals().committed).toBeGreaterThan(1900);
  });

  test("gets its clients back when it is well again", () => {
    const timeline = [{ atSeconds: 6, faults: { crashed: [] } }];
    const changes = { durationSeconds: 12, consensus, faults: { crashed: [2] }, timeline };
    const all = events(travelling({ entry: [2], retryMs: 2000, reply: "entry" }, changes));
    const late = all.filter((m) => /^(relay|batch)$/.test(m.type) && m.timeMs > 10_000);
    expect(late.some(({ from }) => from === 2)).toBe(true);
    expect(late.some(({ to }) => to === 2)).toBe(false);
  });
});

describe("latency until the reply", () => {
  const addedMs = (workload, changes = {}) => {
    const scenario = (reply) =>
      ideal({ durationSeconds: 20.4, ...changes, workload: { ...workload, reply } });
    return meanMs(scenario(workload.reply)) - meanMs(scenario(null));
  };

  test("of the entry adds the way back", () => {
    expect(addedMs({ reply: "entry", clientLatencyMs: 30 })).toBeCloseTo(30, 3);
  });

  test("of f + 1 members adds the way from the nearest other member", () => {
    expect(addedMs({ reply: "f+1", clientLatencyMs: 30 })).toBeCloseTo(30 + d, 3);
  });

  test("of one member is enough if it holds more than a third of the stake", () => {
    const workload = { reply: "f+1", clientLatencyMs: 30 };
    const weighted = (entry) => addedMs({ ...workload, entry }, { stake: [34, 22, 22, 22] });
    expect(weighted([0])).toBeCloseTo(30, 3);
    expect(weighted([1])).toBeCloseTo(30 + d, 3);
  });

  test("waits for the entry to execute the block, however fast the others are", () => {
    const changes = { execution: { executeBlockMs: 20 }, machine: { slowdown: [1, 1, 6, 1] } };
    const plain = { durationSeconds: 10.4, workload: { reply: "entry", entry: [2] } };
    expect(meanMs(ideal({ ...plain, ...changes })) - meanMs(ideal(plain))).toBeCloseTo(6 * 20, 3);
  });

  test("waits for the entry's own commit", () => {
    // An observer is sent each block one delay after the members have finalised it.
    const changes = { nodes: 5, consensus: { committee: 4 } };
    expect(addedMs({ reply: "entry", entry: [4] }, changes)).toBeCloseTo(d, 3);
  });

  test("counts each transaction once while it is turned on and off", () => {
    const timeline = [
      { atSeconds: 2.17, workload: { reply: "f+1" } },
      { atSeconds: 4.17, workload: { reply: null } },
      { atSeconds: 6, workload: { reply: "entry", tps: 0 } },
    ];
    const simulation = new Simulation(ideal({ durationSeconds: 8, timeline }));
    const { transactions, latencyMs } = simulation.run();
    expect(simulation.totals()).toMatchObject({ committed: transactions.submitted, pending: 0 });
    expect(simulation.view().waitingAgeMs).toBe(0);
    expect(latencyMs.mean).toBeGreaterThan(BASE_MS);
    expect(latencyMs.mean).toBeLessThan(BASE_MS + d / 2);
  });
});

test.each([
  [{ entry: [4] }, /workload\.entry: there is no node 4/],
  [{ entry: { weights: [1, 2] } }, /one weight for each of 4 nodes, got 2/],
  [{ entry: { weights: [0, 0, 0, 0] } }, /some node needs a weight above 0/],
  [{ entry: [] }, /workload\.entry/],
  [{ reply: "quorum" }, /workload\.reply.*f\+1/],
  [{ clients: 1, trace: { atSeconds: [], untilSeconds: [], count: [], txBytes: [] } }, /not both/],
])("the workload %j is refused", (workload, complaint) => {
  expect(() => parseScenario({ nodes: 4, workload })).toThrow(complaint);
});
