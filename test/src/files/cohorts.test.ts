import fc from "fast-check";
import { expect, test } from "vitest";
import { Cohorts } from "#src/files/trace/cohorts";
import { sortByTime } from "#src/files/trace/sort";

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const SEEDED = { seed: 8, numRuns: 100 };

const arrivals = fc.array(
  fc.record({
    gapUs: fc.oneof(fc.integer({ min: 1, max: 1000 }), fc.integer({ min: 1, max: 1e9 })),
    lengthUs: fc.oneof(fc.constant(0), fc.nat(1000), fc.nat(1e9)),
    count: fc.integer({ min: 1, max: 50 }),
    txBytes: fc.integer({ min: 1, max: 5000 }),
    turn: fc.nat(),
  }),
  { minLength: 1, maxLength: 300, size: "max" },
);

test("merging keeps every transaction and byte, stays within its blur, and ignores the order of rows", () => {
  fc.assert(
    fc.property(arrivals, (steps) => {
      let nowUs = -steps[0].gapUs;
      const rows = steps.map((step) => {
        const atUs = nowUs + step.gapUs;
        nowUs = atUs + step.lengthUs;
        return { ...step, atUs, untilUs: nowUs };
      });
      const gather = (order: typeof rows): Cohorts => {
        const cohorts = new Cohorts(40);
        for (const row of order) cohorts.add(row.atUs, row.untilUs, row.count, row.txBytes);
        return cohorts;
      };
      const cohorts = gather(rows);
      const trace = cohorts.toTrace();
      expect(gather(rows.toSorted((a, b) => a.turn - b.turn)).toTrace()).toEqual(trace);
      expect(trace.count.length).toBeLessThanOrEqual(40);
      expect(cohorts.blurSeconds === 0).toBe(rows.length <= 40);
      expect(trace.atSeconds.every((at, index) => at >= (trace.untilSeconds[index - 1] ?? 0))).toBe(true);
      const bytes = sum(trace.count.map((count, index) => count * trace.txBytes[index]));
      expect(bytes).toBeCloseTo(sum(rows.map((row) => row.count * row.txBytes)), 2);

      const spread = (at: number, until: number, count: number): number[] =>
        Array.from({ length: count }, (_, index) => at + ((until - at) * (index + 0.5)) / count);
      const before = rows.flatMap((row) => spread(row.atUs / 1e6, row.untilUs / 1e6, row.count));
      const after = trace.count.flatMap((count, index) =>
        spread(trace.atSeconds[index], trace.untilSeconds[index], count),
      );
      expect(after.length).toBe(before.length);
      expect(Math.max(...after.map((at, index) => Math.abs(at - before[index])))).toBeLessThanOrEqual(
        cohorts.blurSeconds + 1e-9,
      );
    }),
    SEEDED,
  );
});

test("sorting through a temporary file gives what sorting in memory gives", () => {
  fc.assert(
    fc.property(
      fc.array(fc.nat(500), { maxLength: 3000, size: "max" }),
      fc.integer({ min: 50, max: 1500 }),
      (times, runRows) => {
        const samples = times.map((atUs, line) => ({
          line,
          atUs,
          untilUs: Number.NaN,
          amount: line / 3,
          txBytes: 7,
          series: line % 3,
        }));
        expect([...sortByTime(samples, runRows)]).toEqual(samples.toSorted((a, b) => a.atUs - b.atUs));
      },
    ),
    { ...SEEDED, numRuns: 15 },
  );
});
