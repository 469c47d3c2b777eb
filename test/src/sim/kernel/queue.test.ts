import fc from "fast-check";
import { expect, test } from "vitest";
import {
  createQueue,
  detailOf,
  schedule,
  scheduleSoon,
  skipTo,
  takeNext,
  timeOf,
} from "#src/sim/kernel/queue";

// Ties, crowded buckets, the edge of the wheel and the far future.
const delay = fc.oneof(
  fc.constantFrom(0, 0.001, 1, 1021.99, 1022, 1024, 4093.99, 4094, 4096, 8192),
  fc.double({ min: 0, max: 0.5, noNaN: true }),
  fc.double({ min: 0, max: 9000, noNaN: true }),
  fc.constant(1e11),
);
const operation = fc.oneof(
  { weight: 4, arbitrary: fc.record({ add: delay, soon: fc.boolean() }) },
  fc.record({ advance: delay }),
);

test.each([16, 128, 1000])("events leave as a stable sort by time would have them, sized for %i", (size) => {
  const property = fc.property(
    fc.array(operation, { minLength: 50, maxLength: 600, size: "max" }),
    (operations) => {
      const queue = createQueue(size);
      let waiting = [];
      let nowMs = 0;
      for (const [id, { add, soon, advance }] of [...operations, { advance: 1e12 }].entries()) {
        if (add !== undefined) {
          (soon ? scheduleSoon : schedule)(queue, nowMs + add, 0, id);
          waiting.push([nowMs + add, id]);
          continue;
        }
        nowMs += advance;
        const left = [];
        for (let entry = takeNext(queue, nowMs); entry !== 0; entry = takeNext(queue, nowMs)) {
          left.push([timeOf(queue, entry), detailOf(queue, entry)]);
        }
        expect(left).toEqual(waiting.filter(([ms]) => ms <= nowMs).sort(([a], [b]) => a - b));
        waiting = waiting.filter(([ms]) => ms > nowMs);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test.each([
  ["wheel", schedule, 20],
  ["line", scheduleSoon, 0.5],
  ["heap", schedule, 1e6],
])("an event skips the queue only if it is before one in the %s, and within the run", (_, add, ms) => {
  const queue = createQueue();
  // The line takes only entries that have been freed.
  schedule(queue, 0, 0, 0);
  takeNext(queue, 0);
  add(queue, ms, 0, 0);
  expect(skipTo(queue, ms, 1e9)).toBe(false);
  expect(skipTo(queue, ms / 2, ms / 4)).toBe(false);
  expect(skipTo(queue, ms / 2, ms / 2)).toBe(true);
});
