import { expect, test } from "vitest";
import { line } from "#agents/levels";
import { coordinateSearch } from "#agents/search/coordinate";

/** Its peak is at (4, 4), and a move may put one coordinate at most one ahead of the other. */
const score = ([x, y]: number[]) => (Math.abs(x - y) > 1 ? -1 : x + y);

function search(improved?: (before: number[], after: number[], passes: number) => boolean) {
  let best = [0, 0];
  const lines = [0, 1].map((at) => (from: number[]) => line(from, at, [5, 5]));
  for (const candidates of coordinateSearch(() => best, lines, improved))
    for (const point of candidates) if (score(point) > score(best)) best = point;
  return best;
}

test("each line starts from the best so far, and passes go on while they gain", () => {
  expect(search()).toEqual([4, 4]);
  expect(search((_before, _after, passes) => passes < 1)).toEqual([1, 2]);
});
