import { expect, test } from "vitest";
import { Simulation } from "#src/index";
import { renewedTcMs } from "#src/protocols/ring/clients";
import { DELAY_MS as d, events, ideal, run } from "../sim/ideal.js";

const consensus = { protocol: "ring", timeoutMs: 1000 };

test.each([4, 7])(
  "at %i nodes a block is final after n - 1 delays, and everywhere after twice that",
  (nodes) => {
    const { commitMs } = run(
      ideal({ nodes, durationSeconds: 10.45, consensus: { ...consensus, blockIntervalMs: 950 } }),
    );
    expect(commitMs.first).toBeCloseTo((nodes - 1) * d, 2);
    expect(commitMs.mean).toBeCloseTo(1.5 * (nodes - 1) * d, 2);
  },
);

test.each([4, 13])("%i nodes on fast links come near what one CPU can check", (nodes) => {
  const { throughputTps } = run({
    nodes,
    durationSeconds: 30,
    consensus: { protocol: "ring", blockIntervalMs: 100 },
    network: { latencyMs: 1, bandwidthMbps: 1000 },
    execution: { perTransactionMs: 0.2 },
    workload: { tps: 8000 },
  });
  expect(throughputTps).toBeGreaterThan(0.9 * 5000);
  expect(throughputTps).toBeLessThan(5000);
});

test("the ring is left while a member is down, and taken up again when it is back", () => {
  const timeline = [
    { atSeconds: 5, faults: { crashed: [2] } },
    { atSeconds: 20, faults: { crashed: [] } },
  ];
  const all = events(ideal({ durationSeconds: 40, consensus, timeline }));
  const count = (type, fromSeconds, toSeconds) =>
    all.filter(
      (event) => event.type === type && event.timeMs > 1000 * fromSeconds && event.timeMs < 1000 * toSeconds,
    ).length;
  expect([count("proposal", 0, 5), count("sequence", 8, 20), count("proposal", 30, 40)]).toEqual([0, 0, 0]);
  for (const used of [count("sequence", 0, 5), count("proposal", 8, 20), count("sequence", 30, 40)])
    expect(used).toBeGreaterThan(20);
});

test("only the clients of an exit replica that answers late reissue their requests", () => {
  const firstReissues = (byzantine) => {
    const all = events(ideal({ durationSeconds: 30, consensus, faults: { byzantine } }));
    const reissues = all.filter(({ type }) => type === "reissue");
    const passedOn = ({ from, timeMs }) =>
      reissues.some((earlier) => earlier.to === from && Math.abs(earlier.timeMs + d - timeMs) < 0.01);
    return reissues.filter((event) => !passedOn(event)).map(({ from }) => from);
  };
  expect(firstReissues([])).toEqual([]);
  expect(new Set(firstReissues([{ node: 1, behaviour: "discriminate" }]))).toEqual(new Set([2]));
});

test("f liars can move Tc neither up nor down beyond the honest times", () => {
  const honest = [10, 20, 30, 40, 50];
  const { epoch } = new Simulation({ nodes: 7 }).view();
  const tcWith = (lie) => renewedTcMs(epoch, 0, [lie, ...honest, lie]);
  expect(tcWith(Number.MAX_VALUE)).toBe(2 * 50);
  expect(tcWith(0)).toBe(2 * 30);
});
