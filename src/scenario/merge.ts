import { declarations } from "./declaration.js";
import {
  type Conditions,
  type Consensus,
  type Network,
  type Patch,
  type Scenario,
  TOP_LEVEL_SETTINGS,
  type Workload,
} from "./schema.js";
import { valuesOf } from "./setting.js";

/** Sets the keys that `changes` defines. A section that no patch names keeps its identity. */
function overlay<T extends object>(base: T, changes: Partial<T> | undefined, cleared: (keyof T)[] = []): T {
  if (changes === undefined) return base;
  const result = {} as T;
  // Leaving keys out, where `delete` would turn the result into a slow dictionary.
  for (const key in base) if (!cleared.includes(key) || changes[key] !== undefined) result[key] = base[key];
  for (const key in changes) if (changes[key] !== undefined) result[key] = changes[key];
  return Object.freeze(result);
}

export function mergeConsensus(base: Consensus, changes: Partial<Consensus> | undefined): Consensus {
  const cleared: (keyof Consensus)[] = [];
  if (changes?.committee !== undefined) cleared.push("committeeShare");
  if (changes?.committeeShare !== undefined) cleared.push("committee");
  if (changes?.backoff !== undefined) cleared.push("timeoutDeltaMs");
  const settings = changes?.settings && { ...base.settings, ...changes.settings };
  return hoistSettings(overlay(base, settings ? { ...changes, settings } : changes, cleared));
}

/** `config`, with what `patches` name set as in `source`. A key that `source` lacks is taken away. */
export function restoreConsensus(
  config: Consensus,
  source: Consensus,
  patches: readonly (Partial<Consensus> | undefined)[],
): Consensus {
  const names = patches.flatMap((patch) => Object.keys(patch?.settings ?? {}));
  const keys = patches.flatMap((patch) => Object.keys(patch ?? {}));
  keys.push(...TOP_LEVEL_SETTINGS.filter((name) => names.includes(name)));
  if (keys.includes("backoff")) keys.push("timeoutDeltaMs");
  const sized = keys.includes("committee") || keys.includes("committeeShare");
  if (sized) keys.push("committee", "committeeShare");
  const restored = copyKeys(config, source, keys);
  if (sized && restored.committee === undefined) restored.committeeShare ??= 1;
  const settings = copyKeys(config.settings ?? {}, source.settings ?? {}, names);
  return Object.freeze(
    copyKeys(restored, Object.keys(settings).length > 0 ? { settings } : {}, ["settings"]),
  );
}

function copyKeys<T extends object>(base: T, source: Partial<T>, keys: readonly string[]): T {
  return Object.fromEntries([
    ...Object.entries(base).filter(([key]) => !keys.includes(key)),
    ...Object.entries(source).filter(([key]) => keys.includes(key)),
  ]) as T;
}

/** A setting that stands beside the shared keys may be written under `settings` too. It is kept in one place. */
function hoistSettings(config: Consensus): Consensus {
  for (const name of TOP_LEVEL_SETTINGS) {
    if (config.settings?.[name] === undefined) continue;
    const { [name]: value, ...settings } = config.settings;
    const setting = declarations.get(config.protocol)?.settings?.[name];
    if (setting && valuesOf(setting).safeParse(value).success)
      config = Object.freeze({ ...config, [name]: value, settings });
  }
  return config;
}

function mergeNetwork(base: Network, changes: Partial<Network> | undefined): Network {
  if (changes?.latencyMs !== undefined) return overlay(base, changes, ["regions"]);
  return overlay(base, changes, changes?.regions || changes?.matrix ? ["latencyMs"] : []);
}

function mergeWorkload(base: Workload, changes: Partial<Workload> | undefined): Workload {
  const cleared: (keyof Workload)[] = [];
  if (changes?.tps !== undefined || typeof changes?.clients === "number") cleared.push("trace");
  if (changes?.tps !== undefined || changes?.trace !== undefined) cleared.push("clients");
  return overlay(base, changes, cleared);
}

/** A patch replaces the keys that it names, and any key that is another way to say the same. */
export function merge(base: Conditions, patch: Patch): Conditions {
  const stake = patch.stake ?? base.stake;
  return Object.freeze({
    nodes: patch.nodes ?? base.nodes,
    absent: patch.absent ?? base.absent,
    ...(stake && { stake }),
    consensus: mergeConsensus(base.consensus, patch.consensus),
    network: mergeNetwork(base.network, patch.network),
    execution: overlay(base.execution, patch.execution),
    ...((base.machine ?? patch.machine) && { machine: overlay(base.machine ?? {}, patch.machine) }),
    workload: mergeWorkload(base.workload, patch.workload),
    faults: overlay(base.faults, patch.faults),
  });
}

/** The ids of the nodes that should take part. */
export function presentNodes({ nodes, absent }: Conditions): number[] {
  const gone = new Set(absent);
  return [...Array(nodes).keys()].filter((node) => !gone.has(node));
}

/** What one run goes through. */
export interface Plan {
  base: Conditions;
  /** In order of time. */
  timeline: NonNullable<Scenario["timeline"]>;
  regimes: Scenario["regimes"];
}

/** A variant patches the base, and its timeline and regimes replace the scenario's. */
export function planOf(scenario: Scenario, variant?: NonNullable<Scenario["variants"]>[number]): Plan {
  return Object.freeze({
    base: merge(scenario, variant ?? {}),
    timeline: (variant?.timeline ?? scenario.timeline ?? []).toSorted((a, b) => a.atSeconds - b.atSeconds),
    regimes: variant?.regimes ?? scenario.regimes,
  });
}

type Given = Patch & Pick<Scenario, "timeline" | "regimes" | "variants">;

/** The scenario and all that can change it: variants, and each one's timeline entries and regimes. */
export function patchesOf(scenario: Given): Patch[] {
  return [scenario, ...(scenario.variants ?? [])].flatMap((run) => [
    run,
    ...(run.timeline ?? []),
    ...(run.regimes?.choices ?? []),
  ]);
}

/** How many node ids a scenario uses, counting nodes that join later. */
export function capacityOf(scenario: Given): number {
  return patchesOf(scenario).reduce((most, { nodes = 0 }) => Math.max(most, nodes), 0);
}

/** Stake alone says how many nodes there are, unless some part of the scenario says otherwise. */
export function withNodesOfStake<T extends Given>(given: T): T {
  return given.stake && capacityOf(given) === 0 ? { ...given, nodes: given.stake.length } : given;
}

/** Every state that a run can be in: each entry of the timeline under each regime, with words that say which. */
export function* statesOf({ base, timeline, regimes }: Plan): Generator<[Conditions, where: string]> {
  let conditions = base;
  for (const entry of [undefined, ...timeline]) {
    if (entry) conditions = merge(conditions, entry);
    const when = entry ? ` (from ${entry.atSeconds} s on)` : "";
    yield [conditions, when];
    for (const choice of regimes?.choices ?? [])
      yield [merge(conditions, choice), `${when} (in regime "${choice.name}")`];
  }
}
