import { expect, test } from "vitest";
import { error } from "../ideal.js";
import { post, repeat } from "./post.js";

test.each([
  ["datagram", undefined, 3],
  ["datagram", 2.5, 2.5],
  ["tcp", undefined, 3],
])(
  "over %s, Pareto jitter of shape %s keeps the mean and has its quantiles",
  (transport, jitterShape, shape) => {
    const count = 20_000;
    const network = { transport, jitter: 0.2, jitterDistribution: "pareto", jitterShape };
    const letters = repeat(count, (index) => ({ atMs: 10_000 * index, to: 1 }));
    const delays = post(letters, { network, durationSeconds: 10 * count })
      .receipts.map(({ letter, atMs }) => atMs - 10_000 * letter)
      .sort((a, b) => a - b);
    expect(error(delays.reduce((sum, ms) => sum + ms) / count, 50)).toBeLessThan(0.01);
    expect(delays[0]).toBeCloseTo(40, 1);
    for (const tail of [0.5, 0.1, 0.01]) {
      const quantileMs = 40 + 10 * (shape - 1) * (tail ** (-1 / shape) - 1);
      expect(error(delays.filter((ms) => ms > quantileMs).length / count, tail)).toBeLessThan(0.15);
    }
  },
);
