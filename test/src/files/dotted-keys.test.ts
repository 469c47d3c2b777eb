import { expect, test } from "vitest";
import { readAssignment, withValues } from "#src/files/dotted-keys";
import { parseScenario } from "#src/index";

const base = parseScenario({
  network: { regions: ["us-east-1", "eu-north-1"] },
  mempool: { batchMs: 20 },
  faults: { flaky: { count: 1, meanUpSeconds: 7 } },
});
const set = (...texts: string[]) =>
  withValues(base, Object.fromEntries(texts.map((text) => readAssignment(text, "--with"))));

test("a key is set at any depth, and its neighbours stay", () => {
  const scenario = set("faults.flaky.count=2", "mempool.batchBytes=1e3", "faults.crashed=[3]", "Nodes=7");
  expect(scenario).toEqual({
    ...base,
    nodes: 7,
    mempool: { ...base.mempool, batchBytes: 1000 },
    faults: { ...base.faults, crashed: [3], flaky: { ...base.faults.flaky, count: 2 } },
  });
});

test("a key displaces another way to say the same, and null switches a part off", () => {
  const { network, mempool } = set("network.latencyMs=5", "mempool=null");
  expect([network.latencyMs, network.regions, mempool]).toEqual([5, undefined, null]);
});

test("stake alone sets the number of nodes", () => {
  expect(set("stake=[4, 3, 2, 1]")).toMatchObject({ nodes: 4, stake: [4, 3, 2, 1] });
});

test.each([
  ["workload.tsp=1", /--with: unknown key "workload.tsp". Did you mean "workload.tps"/],
  ["workload.tps", /expected KEY=VALUE/],
  ["workload.tps=fast", /workload.tps: expected number/],
  ["faults.crashed=[1,", /is not a value/],
  ["consensus.settings.__proto__.x=1", /unknown key/],
])("%s is refused", (text, message) => expect(() => set(text)).toThrow(message));
