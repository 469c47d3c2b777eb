import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, it } from "vitest";
import { makeEnv } from "#envs/index";
import { finish } from "#envs/slices";
import { weigh } from "#envs/threads/weigh";

it.each([
  { extends: "consortium" },
  { nodes: 7, mempool: {}, network: { gossip: { fanout: 3 } }, workload: { poolTransactions: 300 } },
])("a step in slices leaves the very state of a whole one: %j", (scenario) => {
  const whole = makeEnv("Switch-v0", { scenario });
  whole.reset({ seed: 3 });
  const sliced = whole.clone();
  let pauses = 0;
  for (const action of whole.actionSpace.dimensions[0].levels.keys()) {
    const work = sliced.stepInSlices(action, 1 + 6 * action);
    let next = work.next();
    for (; !next.done; next = work.next()) pauses++;
    expect(next.value).toEqual(whole.step(action));
  }
  expect(sliced.simulation.state).toEqual(whole.simulation.state);
  expect(pauses).toBeGreaterThan(1000);
});

it("the limit on events stops a step at the same event, however it is sliced", () => {
  const stoppedAtMs = [1, 7, 100, Number.POSITIVE_INFINITY].map((sliceEvents) => {
    const env = makeEnv("Switch-v0", { maxEventsPerStep: 700 });
    env.reset({ seed: 1 });
    expect(() => finish(env.stepInSlices(0, sliceEvents))).toThrow("limit of 700 events");
    return env.simulation.nowMs;
  });
  expect(new Set(stoppedAtMs).size).toBe(1);
});

it.each([{ nodes: 128 }, { nodes: 48, mempool: {} }])("a weight is near what V8 measures: %j", (scenario) => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const heapBytes = (): number => {
    collect();
    return getHeapStatistics().used_heap_size;
  };
  const env = makeEnv("Switch-v0", { scenario: { ...scenario, env: { stepSeconds: 1 } } });
  env.reset({ seed: 1 });
  env.step(0);
  env.clone();
  const before = heapBytes();
  const copies = Array.from({ length: 40 }, () => env.clone());
  const measured = heapBytes() - before;
  const ratio = finish(weigh(copies)).heapBytes / measured;
  expect(ratio).toBeGreaterThan(0.8);
  expect(ratio).toBeLessThan(1.5);
});
