import { InputError } from "../../src/errors.js";
import type { Summary } from "../../src/sim/metrics/summary.js";
import type { Sliced } from "../slices.js";
import type { Action, Env, ResetOptions, ResetResult, StepResult } from "../types.js";

/**
 * When a sub-env whose episode has ended starts the next: within the step that ended it, in place of
 * the following step, whose action is then ignored, or only when the caller resets it.
 */
export type Autoreset = "same-step" | "next-step" | "disabled";

/** What a vector env uses of a sub-env, beyond `Env`, where it is there. */
export interface SubEnv extends Env<unknown> {
  /** Frozen, and shared by clones. */
  readonly scenario?: object;
  stepInSlices?(action: Action, sliceEvents: number): Sliced<StepResult<unknown>>;
  checkAction?(action: Action): void;
  patch?(patch: unknown): void;
  render?(): string;
  readonly simulation?: { summary(): Stall };
}

export type Stall = Pick<Summary, "longestStallSeconds" | "stalled">;

/** Few enough to take milliseconds where each event is a broadcast to hundreds of nodes. */
const SLICE_EVENTS = 500;

export function* stepOf(env: SubEnv, action: Action): Sliced<StepResult<unknown>> {
  // A subclass that overrides `step` alone must not be bypassed.
  const inSlices = Object.hasOwn(Object.getPrototypeOf(env), "stepInSlices") && !Object.hasOwn(env, "step");
  return inSlices && env.stepInSlices ? yield* env.stepInSlices(action, SLICE_EVENTS) : env.step(action);
}

export function patchOf(env: SubEnv, patch: unknown): void {
  if (!env.patch) throw new InputError("This environment takes no patches.");
  env.patch(patch);
}

export interface ShardLayout {
  /** The index of each of this shard's sub-envs. */
  indices: number[];
  /** Sub-envs in all shards together. */
  envs: number;
  autoreset: Autoreset;
  /** Truncates an episode after this many steps. */
  maxEpisodeSteps?: number;
}

/** A reset of a shard's members. Each list has one entry a member. */
export interface ShardRestart extends Pick<ResetOptions, "options"> {
  seeds?: number[];
  /** The members to reset; by default all. */
  mask?: boolean[];
}

export interface ShardReset {
  observations: Float32Array;
  infos: unknown[];
}

export interface Ending {
  row: number;
  terminated: boolean;
  truncated: boolean;
  observation: Float32Array;
  info: unknown;
  stall?: Stall;
}

export interface ShardStep extends ShardReset {
  rewards: number[];
  endings: Ending[];
}

/** Wraps round, so that the result is a valid seed too. */
export function addToSeed(seed: number, amount: number): number {
  const room = Number.MAX_SAFE_INTEGER - seed;
  return amount <= room ? seed + amount : amount - room - 1;
}

function stallOf(env: SubEnv): Stall | undefined {
  const summary = env.simulation?.summary?.();
  return summary && { longestStallSeconds: summary.longestStallSeconds, stalled: summary.stalled };
}

/** Where one member stands. */
interface Progress {
  /** The seed of its next episode. */
  seed: number;
  steps: number;
  ended: boolean;
  /** What it last reported, which a reset of others repeats. */
  latest?: ResetResult<unknown>;
}

/** The sub-envs of a vector env that live on one thread. Each call pauses at least between members. */
export class Shard {
  constructor(
    readonly members: SubEnv[],
    private readonly layout: ShardLayout,
    private readonly progress: Progress[] = layout.indices.map((seed) => ({ seed, steps: 0, ended: false })),
  ) {}

  *reset({ seeds, mask, options }: ShardRestart, withInfos: boolean): Sliced<ShardReset> {
    for (const [row, progress] of this.progress.entries()) {
      if (mask?.[row] === false) continue;
      if (seeds) progress.seed = seeds[row];
      this.restart(row, options);
      yield;
    }
    return this.latest(withInfos);
  }

  *step(actions: Action[], withInfos: boolean): Sliced<ShardStep> {
    const { autoreset, maxEpisodeSteps } = this.layout;
    const rewards: number[] = [];
    const endings: Ending[] = [];
    for (const [row, progress] of this.progress.entries()) {
      yield;
      if (progress.ended) {
        this.restart(row);
        rewards.push(0);
        continue;
      }
      const step = yield* stepOf(this.members[row], actions[row]);
      const { observation, info, terminated } = step;
      const truncated = ++progress.steps === maxEpisodeSteps || step.truncated;
      progress.latest = { observation: observation.slice(), info };
      rewards.push(step.reward);
      if (!terminated && !truncated) continue;
      const kept = { observation: observation.slice(), info: withInfos ? info : undefined };
      endings.push({ row, terminated, truncated, ...kept, stall: stallOf(this.members[row]) });
      progress.ended = true;
      if (autoreset === "same-step") this.restart(row);
    }
    return { ...this.latest(withInfos), rewards, endings };
  }

  *patch(patch: unknown): Sliced<void> {
    for (const [row, env] of this.members.entries()) {
      if (!this.progress[row].ended) patchOf(env, patch);
      yield;
    }
  }

  *render(): Sliced<string[]> {
    yield;
    return this.members.map((env) => env.render?.() ?? "");
  }

  /** Throws if any member would refuse the reset. Like the other checks it copies one member at a time. */
  *checkReset({ seeds, mask, options }: ShardRestart): Sliced<void> {
    for (const [row, env] of this.members.entries()) {
      if (mask?.[row] !== false)
        env.clone().reset({ seed: seeds?.[row] ?? this.progress[row].seed, options });
      yield;
    }
  }

  /** Throws if any member would refuse its action. */
  *checkStep(actions: Action[]): Sliced<void> {
    for (const [row, env] of this.members.entries()) {
      yield;
      if (this.progress[row].ended) continue;
      try {
        if (env.checkAction) env.checkAction(actions[row]);
        else env.clone().step(actions[row]);
      } catch (error) {
        if (error instanceof InputError)
          error.message = `Sub-env ${this.layout.indices[row]}: ${error.message}`;
        throw error;
      }
    }
  }

  /** Throws if any member would refuse the patch. */
  *checkPatch(patch: unknown): Sliced<void> {
    for (const [row, env] of this.members.entries()) {
      if (!this.progress[row].ended) patchOf(env.clone(), patch);
      yield;
    }
  }

  /** The same around copies of its members. */
  around(members: SubEnv[]): Shard {
    const progress = this.progress.map((one) => ({ ...one }));
    return new Shard(members, this.layout, progress);
  }

  private latest(withInfos: boolean): ShardReset {
    const [width] = this.members[0].observationSpace.shape;
    const observations = new Float32Array(this.members.length * width);
    const infos: unknown[] = [];
    for (const [row, { latest }] of this.progress.entries()) {
      if (latest) observations.set(latest.observation, row * width);
      if (withInfos) infos.push(latest?.info);
    }
    return { observations, infos };
  }

  private restart(row: number, options?: ResetOptions["options"]): void {
    const progress = this.progress[row];
    const { observation, info } = this.members[row].reset({ seed: progress.seed, options });
    // An environment may fill the same array again.
    progress.latest = { observation: observation.slice(), info };
    progress.seed = addToSeed(progress.seed, this.layout.envs);
    progress.steps = 0;
    progress.ended = false;
  }
}
