import { expect, test } from "vitest";
import { Heads } from "#agents/heads";
import { clippedSurrogate, crossEntropy, squaredError, weightedSums } from "#agents/losses";
import { Rng } from "#agents/rng";
import { numericGradient } from "./fixtures/gradient.js";

const rng = new Rng(1, "test");
const draws = (length: number) => Float32Array.from({ length }, () => rng.normal());
const heads = new Heads([3, 2]);
const logits = draws(20);
const actions = heads.oneHot([0, 1, 2, 0, 1, 1, 2, 1]);
const [targets, weights] = [draws(4), draws(20)];

// Both signs of advantage, each with a ratio above and one below the clipped range.
const [ratios, advantages] = [[2, 0.5, 2, 0.5], Float32Array.of(1, 1, -3, -3)];
const oldLogProbs = weightedSums(heads.logSoftmax(logits), actions, 4).map((x, i) => x - Math.log(ratios[i]));
const surrogate = (outputs: Float32Array, entropyWeight = 0.5) =>
  clippedSurrogate(outputs, { actions, oldLogProbs, advantages }, heads, { clip: 0.2, entropyWeight });

test.each([
  ["squared error", (outputs: Float32Array) => squaredError(outputs, targets, weights)],
  ["cross-entropy", (outputs: Float32Array) => crossEntropy(outputs, actions, heads)],
  ["the clipped surrogate", surrogate],
])("the gradient of %s is the numeric one", (_, loss) => {
  const expected = numericGradient(logits, (point) => loss(point).value);
  expect([...loss(logits).gradient]).toEqual(expected.map((x) => expect.closeTo(x, 2)));
});

test("the losses have the values worked by hand", () => {
  expect(squaredError(Float32Array.of(1, 5), Float32Array.of(2, 2)).value).toBe(5);
  const even = new Float32Array(20).fill(500);
  expect(crossEntropy(even, actions, heads).value).toBeCloseTo(Math.log(6), 5);
  expect(surrogate(even).entropy).toBeCloseTo(Math.log(6), 5);
  expect(surrogate(logits, 0)).toMatchObject({
    value: expect.closeTo(-(1.2 + 0.5 - 6 - 2.4) / 4, 5),
    approxKl: expect.closeTo(0.25, 5),
    clipFraction: 1,
  });
});

test("a generator goes on from a state that went through JSON", () => {
  const copy = new Rng(2, "other");
  copy.restore(JSON.parse(JSON.stringify(rng.state())));
  expect([copy.uniform(), copy.normal()]).toEqual([rng.uniform(), rng.normal()]);
});
