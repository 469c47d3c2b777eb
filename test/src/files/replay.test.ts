import fc from "fast-check";
import { expect, test } from "vitest";
import type { TraceOptions } from "#src/files/references";
import { readTrace } from "#src/files/trace/read";
import { scratch } from "./scratch.js";

const { save } = scratch();
type Options = Omit<TraceOptions, "file">;
const read = (content: string, options: Options) =>
  readTrace({ file: save("t.csv", content), ...options }, 512, () => {});

const RATES = "time,tps\n100,10\n110,40\n130,5";
const SINGLE = "time,size\n9,400\n1,100\n4,200\n6,300";

test("scale multiplies the transactions, and keeps their times and sizes", () => {
  expect(read(RATES, { scale: 2.5 }).trace).toMatchObject({
    untilSeconds: [10, 30, 50],
    count: [250, 2000, 250],
  });
  expect(read(SINGLE, { scale: 3 }).trace).toMatchObject({
    count: [3, 3, 3, 3],
    txBytes: [100, 200, 300, 400],
  });
  expect(read(SINGLE, { scale: 0.5 }).facts.transactions).toBe(2);
});

test("speed brings the same transactions sooner", () => {
  expect(read(RATES, { speed: 10 }).trace).toMatchObject({ untilSeconds: [1, 3, 5], count: [100, 800, 100] });
});

test("a window cuts intervals, and its start becomes time 0", () => {
  expect(read(RATES, { startSeconds: 25, endSeconds: 34 }).trace).toMatchObject({
    atSeconds: [0, 5],
    untilSeconds: [5, 9],
    count: [200, 20],
  });
  expect(read(SINGLE, { startSeconds: 2, endSeconds: 8 }).trace).toMatchObject({
    atSeconds: [1, 3],
    txBytes: [200, 300],
  });
  expect(read(RATES, { startSeconds: 10, speed: 2, scale: 2 }).facts).toMatchObject({
    transactions: 1800,
    seconds: 20,
  });
});

test("rows outside the window take none of the cohorts", () => {
  const text = `time\n${Array.from({ length: 1000 }, (_, second) => second).join("\n")}`;
  expect(read(text, { startSeconds: 995, cohorts: 10 }).facts).toMatchObject({
    transactions: 5,
    blurSeconds: 0,
  });
});

test("a counter may restart, and may lack a sample", () => {
  const { trace } = read("time,total\n0,70\n10,100\n20,\n30,160\n40,15", {
    count: "total",
    cumulative: true,
  });
  expect(trace).toMatchObject({ untilSeconds: [10, 30, 40], count: [30, 60, 15] });
});

test("a missing count is none, or the one before it", () => {
  const text = "time,count\n0,6\n10,\n20,2";
  expect(read(text, { missing: "zero" }).trace).toMatchObject({
    atSeconds: [0, 20],
    untilSeconds: [10, 30],
    count: [6, 2],
  });
  expect(read(text, { missing: "hold" }).trace).toMatchObject({ untilSeconds: [20, 30], count: [12, 2] });
});

test("series add up with their own sizes, and the facts name them", () => {
  const text =
    "kind,time,tps,size,memo\nmint,0,1,900,x\npay,0,3,100,x\nswap,0,50,1,x\nmint,10,1,900,x\npay,10,3,100,x";
  expect(read(text, { series: ["PAY", "mint"] }).facts).toMatchObject({
    transactions: 80,
    meanTxBytes: 300,
    series: ["mint", "pay"],
    columns: { series: "kind" },
    ignored: ["memo"],
  });
});

test("single transactions can be picked by a label", () => {
  expect(
    read("time,lane\n0,1\n1,2\n5,2", { seriesColumn: "lane", series: 2, size: false }).facts,
  ).toMatchObject({
    transactions: 2,
    seconds: 4,
  });
});

test("the sum of any series brings, by each moment, what they bring apart", () => {
  const series = fc.record({
    offset: fc.nat(20),
    step: fc.integer({ min: 1, max: 9 }),
    rates: fc.array(fc.nat(50), { minLength: 2, maxLength: 6 }),
  });
  fc.assert(
    fc.property(fc.array(series, { minLength: 2, maxLength: 4 }), fc.boolean(), (all, reversed) => {
      const rows = all.flatMap(({ offset, step, rates }, name) =>
        rates.map((rate, at) => ({ name, from: offset + at * step, step, rate })),
      );
      const text = (reversed ? rows.toReversed() : rows).map(
        ({ name, from, rate }) => `s${name},${from},${rate}`,
      );
      const { trace } = read(["series,time,tps", ...text].join("\n"), { sum: true });
      const origin = Math.min(...all.map(({ offset }) => offset));
      let arrived = 0;
      for (const [at, until] of trace.untilSeconds.entries()) {
        arrived += trace.count[at];
        const parts = rows.map(
          ({ from, step, rate }) => rate * Math.max(0, Math.min(step, origin + until - from)),
        );
        expect(arrived).toBe(parts.reduce((sum, part) => sum + part));
      }
      expect(arrived).toBe(rows.reduce((sum, { step, rate }) => sum + step * rate, 0));
    }),
    { seed: 15, numRuns: 60 },
  );
});

test.each<[string, Options, RegExp]>([
  [RATES, { startSeconds: 50 }, /no rows between startSeconds and endSeconds. It lasts 50 s/],
  [RATES, { startSeconds: 5, endSeconds: 5 }, /endSeconds must be above/],
  [RATES, { speed: 1e-9 }, /longer than the limit/],
  [RATES, { series: "a" }, /no column that names series/],
  [RATES, { cumulative: true }, /goes with count/],
  [RATES, { rate: ["tps", 2] }, /names a column twice/],
  [SINGLE, { sum: true }, /needs a column of rates or counts/],
  ["series,time,tps\nnorth,0,1\nsouth,0,1", { series: "nort" }, /Did you mean "north"/],
  ["time,tps\n0,\n5,", {}, /too few values/],
])("refusal %#", (content, options, message) => expect(() => read(content, options)).toThrow(message));
