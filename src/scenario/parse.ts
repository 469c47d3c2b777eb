import { InputError } from "../errors.js";
import { type Bounds, checkIds, checkPatch, checkPlan, within } from "./checks.js";
import { capacityOf, merge, planOf, withNodesOfStake } from "./merge.js";
import { defaultConsensus } from "./protocol-settings.js";
import {
  DEFAULT_CONDITIONS,
  type Patch,
  patchSchema,
  SCENARIO_VERSION,
  type Scenario,
  scenarioSchema,
} from "./schema.js";
import { validate } from "./validate.js";

export { capacityOf };

/** The most pairs of a timeline entry and a regime, over all variants. Each pair is checked. */
const MAX_COMBINATIONS = 50_000;

/** Checked scenarios are frozen, so checking one again would find nothing. */
const checked = new WeakSet<object>();

export const isChecked = (input: unknown): input is Scenario => checked.has(input as object);

/** Checks a scenario and fills in its defaults. It opens no file: a matrix or a trace must be inline. */
export function parseScenario(input: unknown = {}): Scenario {
  if (isChecked(input)) return input;
  const given = withNodesOfStake(validate(scenarioSchema, input, "scenario"));
  const scenario: Scenario = {
    ...given,
    ...merge({ ...DEFAULT_CONDITIONS, consensus: Object.freeze(defaultConsensus()) }, given),
    version: SCENARIO_VERSION,
    durationSeconds: given.durationSeconds ?? 1200,
    renewalSeconds: given.renewalSeconds ?? 30,
    twins: given.twins ?? [],
  };
  within("Invalid scenario: ", () => checkScenario(scenario, given));
  checked.add(freeze(scenario));
  return scenario;
}

/** Checks the form of a patch. `Simulation.patch` also checks it against the run. */
export function parsePatch(input: unknown): Patch {
  return freeze(validate(patchSchema, input, "patch"));
}

function checkScenario(scenario: Scenario, given: Patch): void {
  const nodes = capacityOf(scenario);
  const bounds: Bounds = { nodes, hosts: nodes + scenario.twins.length };
  checkIds("twins", scenario.twins, nodes);
  checkPatch(given, bounds);
  checkChanges(scenario, bounds);
  for (const [index, variant] of (scenario.variants ?? []).entries()) {
    within(`variants[${index}].`, () => {
      checkPatch(variant, bounds);
      checkChanges(variant, bounds);
    });
  }

  const plans = (scenario.variants ?? [undefined]).map((variant) => planOf(scenario, variant));
  const combinations = plans.reduce(
    (sum, { timeline, regimes }) => sum + (timeline.length + 1) * ((regimes?.choices.length ?? 0) + 1),
    0,
  );
  if (combinations > MAX_COMBINATIONS) {
    const cause = `${combinations} combinations with regimes and variants; the limit is ${MAX_COMBINATIONS}`;
    throw new InputError(`timeline: ${cause}`);
  }
  for (const [index, plan] of plans.entries()) {
    within("", () => checkPlan(plan), scenario.variants ? ` (in variants[${index}])` : "");
  }
}

function checkChanges({ timeline, regimes }: Pick<Scenario, "timeline" | "regimes">, bounds: Bounds): void {
  for (const [index, entry] of (timeline ?? []).entries()) {
    within(`timeline[${index}].`, () => checkPatch(entry, bounds));
  }
  for (const [index, choice] of (regimes?.choices ?? []).entries()) {
    within(`regimes.choices[${index}].`, () => checkPatch(choice, bounds));
  }
}

/** Lists of numbers stay unfrozen: freezing would box each number of a long trace. */
function freeze<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value) && typeof value[0] === "number") return value;
  // The `env` section is not checked here, and may hold the caller's own objects.
  for (const [key, field] of Object.entries(value)) if (key !== "env") freeze(field);
  return Object.freeze(value);
}
