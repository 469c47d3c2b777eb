import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { loadScenario, makeEnv, pretrainingParts, SUITE_V1 } from "#envs/index";
import { APTOS_STAKE, PAYMENTS_BY_HOUR } from "#envs/scenarios/v1/data";
import { HELD_OUT_REGIONS } from "#envs/scenarios/v1/deployments";
import { DEPLOYMENTS } from "#training/pretraining/v1/recipes";

const sum = (values) => values.reduce((a, b) => a + b, 0);
const FROZEN = [...new Set(SUITE_V1.flatMap(({ name, training }) => [name, training]))];

// Published results rest on these scenarios. Never record them again: a changed scenario needs a new name.
test("the suite is frozen", async () => {
  const lines = FROZEN.map((name) => {
    const { description: _, ...scenario } = loadScenario(name);
    const sorted = (_, value) =>
      value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
    return `${name} ${createHash("sha256").update(JSON.stringify(scenario, sorted)).digest("hex").slice(0, 16)}\n`;
  });
  await expect(lines.join("")).toMatchFileSnapshot("suite-v1.txt");
});

test.each(SUITE_V1)(
  "$name has 60 steps, names its training, and loads without a warning",
  ({ name, training }) => {
    const warnings = [];
    const scenario = loadScenario({ extends: name }, { warn: (text) => warnings.push(text) });
    const env = makeEnv("Trilemma-v1", { scenario });
    expect([env.episodeSteps, env.settings.training ?? name, warnings]).toEqual([60, training, []]);
  },
);

test("the public figures add up to their sources' totals", () => {
  expect(sum(PAYMENTS_BY_HOUR)).toBe(284_807);
  expect(loadScenario("v1-stake").nodes).toBe(Object.values(APTOS_STAKE).flat().length);
});

test("each day of v1-daily brings 1,000 payments a second on average, from another hour on", () => {
  const { variants, durationSeconds } = loadScenario("v1-daily");
  for (const { workload, timeline } of variants) {
    const stretches = [{ atSeconds: 0, workload }, ...timeline];
    const payments = stretches.map(
      (stretch, i) =>
        stretch.workload.tps * ((stretches[i + 1]?.atSeconds ?? durationSeconds) - stretch.atSeconds),
    );
    expect(sum(payments) / durationSeconds).toBeCloseTo(1000, 0);
  }
  expect(new Set(variants.map((variant) => JSON.stringify(variant))).size).toBe(48);
});

test("no deployment for training is one of the suite's", () => {
  const place = ({ nodes, network }) => `${nodes} ${network.regions?.toSorted()}`;
  const isHeldOut = ({ network }) => network.regions.some((region) => HELD_OUT_REGIONS.includes(region));
  const training = [
    loadScenario("v1-family-training"),
    loadScenario("v1-pretraining"),
    ...pretrainingParts(DEPLOYMENTS),
  ].flatMap(({ variants }) => variants);
  const testbeds = SUITE_V1.filter(({ name, training }) => name === training).map(({ name }) =>
    place(loadScenario(name)),
  );
  expect(loadScenario("v1-family").variants.every(isHeldOut)).toBe(true);
  expect(training.filter((variant) => isHeldOut(variant) || testbeds.includes(place(variant)))).toEqual([]);
});

test("more deployments for pretraining add to the fewer, and a count that no scenario holds is refused", () => {
  const [few, many] = [pretrainingParts(2), pretrainingParts(5)];
  expect(many.map(({ variants }) => variants.length)).toEqual(Array(24).fill(5));
  expect(many.map((part) => ({ ...part, variants: part.variants.slice(0, 2) }))).toEqual(few);
  for (const count of [0, 1.5, 1001, Number.NaN])
    expect(() => pretrainingParts(count)).toThrow("Allowed: a whole number from 1 to 1000");
});
