import { expect, test } from "vitest";
import { loadScenario } from "#envs/scenarios/index";
import { withArena } from "#evaluation/arena";
import { Contest } from "#evaluation/evaluate";
import { canFocus, focused } from "#evaluation/focus";

const base = { nodes: 4, durationSeconds: 30, env: { stepSeconds: 0.5 } };
// Without a quorum no policy earns anything.
const variants = Array.from({ length: 100 }, (_, i) => ({
  workload: { tps: 100 + i },
  faults: { crashed: i % 25 < 9 ? 2 : 0 },
}));

test("training keeps the 36 variants of 100 on which nothing commits, in episodes of 40 steps", async () => {
  const scenario = { ...base, variants };
  const hard = await withArena({ workers: 0, cache: false }, (arena) =>
    focused(new Contest(arena, { scenario })),
  );
  expect(loadScenario(hard).variants?.map(({ faults }) => faults?.crashed)).toEqual(Array(36).fill(2));
  expect(hard.durationSeconds).toBe(20);
});

test("few variants, or a timeline, are trained on as they are", () => {
  const timeline = [{ atSeconds: 25, workload: { tps: 5 } }];
  const can = (rest: object) => canFocus(loadScenario({ ...base, ...rest }));
  expect(can({ variants })).toBe(true);
  expect(can({})).toBe(false);
  expect(can({ variants: variants.slice(1) })).toBe(false);
  expect(can({ variants, timeline })).toBe(false);
  expect(can({ variants: [...variants, { timeline }] })).toBe(false);
});
