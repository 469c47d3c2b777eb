import { isDeepStrictEqual } from "node:util";
import type { ConsensusEnv } from "../envs/env.js";
import { finish, type Sliced } from "../envs/slices.js";
import type { SubEnv } from "../envs/threads/shard.js";
import type { Action, ActionSpace, BoxSpace, ResetOptions, ResetResult, StepResult } from "../envs/types.js";
import { capacityOf } from "../src/core.js";
import { patchesOf } from "../src/scenario/merge.js";
import type { Consensus, PatchInput, Scenario } from "../src/scenario/schema.js";
import { type Fields, isFields } from "./wire.js";

/** Optional keys of `info.config`, and names under its `settings`. */
interface Keys {
  readonly config: readonly string[];
  readonly settings: readonly string[];
}

const OPTIONAL = ["committee", "committeeShare", "hashRates"] as const;

function including(keys: Keys, config: Partial<Consensus> | undefined): Keys {
  const added = OPTIONAL.filter((key) => config?.[key] !== undefined && !keys.config.includes(key));
  const names = Object.keys(config?.settings ?? {}).filter((name) => !keys.settings.includes(name));
  if (added.length + names.length === 0) return keys;
  return { config: [...keys.config, ...added], settings: [...keys.settings, ...names] };
}

/** Those that the scenario, or an action of the space, can set. */
function keysOf(env: ConsensusEnv): Keys {
  const { scenario, actionSpace } = env;
  const { gossipFanout: _, ...action } = env.namedAction(actionSpace.dimensions.map(() => 0));
  let keys = including({ config: [], settings: [] }, action);
  for (const { consensus } of patchesOf(scenario)) keys = including(keys, consensus);
  return keys;
}

/** Gives `info.config` the same keys from reset on, as recorders of episodes need. It fills in those not set. */
export class FixedInfoKeys implements SubEnv {
  readonly observationSpace: BoxSpace;
  readonly actionSpace: ActionSpace;
  readonly scenario: Scenario;

  constructor(
    private readonly env: ConsensusEnv,
    private readonly usualKeys = keysOf(env),
    /** With any that a patch or a named action has set in this episode. */
    private keys = usualKeys,
    /** The last `config` that was reported, and what had been filled into it. */
    private last: { config: object; filled: Fields } = { config: {}, filled: {} },
  ) {
    this.observationSpace = env.observationSpace;
    this.actionSpace = env.actionSpace;
    this.scenario = env.scenario;
  }

  reset(options: ResetOptions): ResetResult {
    const patch = options.options?.patch;
    const start = this.env.reset(
      patch ? { ...options, options: { patch: this.unfilledPatch(patch) } } : options,
    );
    this.keys = this.usualKeys;
    return this.fill(start);
  }

  step(action: Action): StepResult {
    return finish(this.stepInSlices(action, Number.POSITIVE_INFINITY));
  }

  *stepInSlices(action: Action, sliceEvents: number): Sliced<StepResult> {
    return this.fill(yield* this.env.stepInSlices(this.unfilled(action), sliceEvents));
  }

  checkAction(action: Action): void {
    this.env.checkAction(this.unfilled(action));
  }

  patch(patch: PatchInput): void {
    this.env.patch(this.unfilledPatch(patch));
  }

  render(): string {
    return this.env.render();
  }

  clone(): FixedInfoKeys {
    return new FixedInfoKeys(this.env.clone(), this.usualKeys, this.keys, this.last);
  }

  private fill<Result extends ResetResult>(result: Result): Result {
    const { config, committee, nodes } = result.info;
    this.keys = including(this.keys, config);
    const filled: Fields = {};
    for (const key of this.keys.config) {
      if (key in config) continue;
      if (key === "hashRates") filled[key] = new Array(capacityOf(this.scenario)).fill(1);
      else filled[key] = key === "committee" ? committee : committee / nodes;
    }
    if (this.keys.settings.some((name) => config.settings?.[name] === undefined)) {
      const unset = Object.fromEntries(this.keys.settings.map((name) => [name, null]));
      filled.settings = { ...unset, ...config.settings };
    }
    this.last = { config: { ...config, ...filled }, filled };
    return { ...result, info: { ...result.info, config: this.last.config } };
  }

  /** A whole `config` that comes back as settings must not ask for what was only filled in. */
  private unfilled<Settings>(settings: Settings): Settings {
    const { config, filled } = this.last;
    if (!isFields(settings) || !Object.keys(config).every((key) => key in settings)) return settings;
    const asked = Object.entries(settings).filter(([key, value]) => !isDeepStrictEqual(value, filled[key]));
    const result = Object.fromEntries(asked);
    if (isFields(result.settings))
      result.settings = Object.fromEntries(
        Object.entries(result.settings).filter(([, value]) => value !== null),
      );
    return result as Settings;
  }

  private unfilledPatch(patch: PatchInput): PatchInput {
    return patch.consensus ? { ...patch, consensus: this.unfilled(patch.consensus) } : patch;
  }
}
