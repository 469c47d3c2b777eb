import { availableParallelism } from "node:os";
import { z } from "zod";
import { InputError, WorkLimitError } from "../src/errors.js";
import { strict, validate } from "../src/scenario/validate.js";
import { loadScenario } from "./scenarios/index.js";
import { type Actions, checkMask, isInSpace, splitActions, spreadSeeds } from "./threads/arguments.js";
import { Handle } from "./threads/handle.js";
import type { Description, EnvFactory } from "./threads/host.js";
import { AbandonedError } from "./threads/scheduler.js";
import type { Autoreset, ShardLayout, ShardReset, ShardRestart, ShardStep, Stall } from "./threads/shard.js";
import { InlineThread, type Thread, WorkerDiedError, WorkerThread } from "./threads/thread.js";
import type { ActionSpace, BoxSpace, EnvId, ResetOptions, ScenarioSource, StepInfo } from "./types.js";

export { type Actions, type Autoreset, type EnvFactory, WorkerDiedError };

export interface VectorOptions<Info = StepInfo> {
  scenario?: ScenarioSource;
  /** Sub-envs; default 8. Several a worker even out their uneven step costs. */
  envs?: number;
  /** Worker threads; by default one a core. With 0, sub-envs run on the caller's thread. */
  workers?: number;
  /** Default "same-step". */
  autoreset?: Autoreset;
  /** Truncates an episode after this many steps, if it has not ended before. */
  maxEpisodeSteps?: number;
  /** Whether results carry infos, which are slow to pass between threads; default false. */
  infos?: boolean;
  /** Replaces the reward. It runs on the caller's thread. */
  reward?: (info: Info) => number;
}

export interface VectorResetOptions extends Pick<ResetOptions, "options"> {
  /** Sub-env i starts at seed + i, or at its entry of a list. Each later episode adds `envs` to its seed. */
  seed?: number | readonly number[];
  /** Resets only the sub-envs marked true. The others go on, and repeat their last observation and info. */
  mask?: readonly boolean[];
}

export interface VectorReset<Info = StepInfo> {
  /** One row a sub-env. */
  observations: Float32Array;
  /** One a sub-env, or empty without the `infos` option. */
  infos: Info[];
}

export interface VectorStep<Info = StepInfo> extends VectorReset<Info> {
  rewards: Float64Array;
  /** 1 or 0 for each sub-env. */
  terminated: Uint8Array;
  truncated: Uint8Array;
  /** The last observation of each episode that this step ended, and null for the other sub-envs. */
  finalObservations: (Float32Array | null)[];
  finalInfos: (Info | null)[];
}

type Settings<Info> = Required<Pick<VectorOptions, "envs" | "autoreset" | "infos">> &
  Pick<VectorOptions<Info>, "reward" | "maxEpisodeSteps">;

interface Part extends ShardLayout {
  handle: Handle;
}

const share = <Item>(items: readonly Item[], { indices }: Part): Item[] => indices.map((env) => items[env]);

/** Puts what each thread has for its sub-envs back in their order. */
function gather<Item>(shares: Item[][]): Item[] {
  const { length } = shares;
  const total = shares.reduce((sum, items) => sum + items.length, 0);
  return Array.from({ length: total }, (_, env) => shares[env % length][Math.floor(env / length)]);
}

/** Like Promise.all, but a failure waits for the rest, so that no command is left in flight. */
async function allDone<Result>(calls: Promise<Result>[]): Promise<Result[]> {
  return (await Promise.allSettled(calls)).map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
}

/** Sub-envs that step together. Results do not depend on how they are spread over threads. */
export class VectorEnv<Info = StepInfo> {
  /** @internal Of the episodes that the latest step ended, for the training log. */
  endedStalls: Stall[] = [];
  readonly envs: number;
  readonly observationSpace: BoxSpace;
  readonly actionSpace: ActionSpace;
  private started = false;
  private busy = false;
  private closed = false;
  /** The sub-envs whose episode has ended and whose next has not begun. */
  private ended = new Set<number>();
  /** Set from `abandon` until the present call ends. */
  private graceMs?: number;

  private constructor(
    private readonly parts: Part[],
    /** @internal */
    readonly description: Description,
    private readonly settings: Settings<Info>,
    /** The envs that use these threads, if the last of them is to close the threads. */
    private readonly owners?: Set<unknown>,
  ) {
    this.envs = settings.envs;
    this.observationSpace = description.observationSpace;
    this.actionSpace = description.actionSpace;
    owners?.add(this);
  }

  /**
   * Deals the sub-envs to threads in turn, since neighbours often share a seed and so are slow at the same time.
   * There must be no more threads than sub-envs.
   */
  static async open<Info>(
    factory: EnvFactory,
    threads: Thread[],
    settings: Settings<Info>,
    ownsThreads = false,
  ): Promise<VectorEnv<Info>> {
    const { envs, autoreset, maxEpisodeSteps } = settings;
    const all = Array.from({ length: envs }, (_, env) => env);
    const parts = threads.map((thread, index) => {
      const indices = all.filter((env) => env % threads.length === index);
      return { handle: new Handle(thread), indices, envs, autoreset, maxEpisodeSteps };
    });
    try {
      const [made] = await allDone(parts.map(({ handle, ...layout }) => handle.create(factory, layout)));
      return new VectorEnv(parts, made, settings, ownsThreads ? new Set() : undefined);
    } catch (error) {
      for (const { handle } of parts) handle.drop();
      if (ownsThreads) await Promise.all(threads.map((thread) => thread.close()));
      throw error;
    }
  }

  get needsReset(): boolean {
    return !this.started;
  }

  /** With autoreset disabled, the sub-envs that must be reset before the next step. */
  get awaitingReset(): number[] {
    return this.settings.autoreset === "disabled" ? [...this.ended].sort((a, b) => a - b) : [];
  }

  /** `options` apply to the episodes that this call starts. Without a seed, each sub-env takes its next. */
  reset({ seed, options, mask }: VectorResetOptions = {}): Promise<VectorReset<Info>> {
    return this.exclusively(async () => {
      const seeds = seed === undefined ? undefined : spreadSeeds(seed, this.envs);
      if (mask !== undefined) checkMask(mask, this.envs);
      if (mask?.includes(false)) this.requireStarted("a reset of some sub-envs");
      const restart = (part: Part): ShardRestart => ({
        seeds: seeds && share(seeds, part),
        mask: mask && share(mask, part),
        options,
      });
      if (options !== undefined) await this.each("checkReset", (part) => [restart(part)]);
      const shards = await this.change<ShardReset>("reset", (part) => [restart(part), this.settings.infos]);
      for (const env of this.ended) if (mask?.[env] !== false) this.ended.delete(env);
      return this.join(shards);
    });
  }

  /** If any action is refused, no sub-env moves. */
  step(actions: Actions): Promise<VectorStep<Info>> {
    return this.exclusively(async () => {
      this.requireStarted("step");
      const [first] = this.awaitingReset;
      if (first !== undefined) throw new InputError(`The episode of sub-env ${first} has ended. Reset it.`);
      const list = splitActions(actions, this.actionSpace, this.envs);
      if (!list.every((action) => isInSpace(action, this.actionSpace))) {
        await this.each("checkStep", (part) => [share(list, part)]);
      }
      const withInfos = this.settings.infos || this.settings.reward !== undefined;
      return this.joinSteps(await this.change<ShardStep>("step", (part) => [share(list, part), withInfos]));
    });
  }

  /** Changes the conditions of every running episode, or of none if any refuses. */
  patch(patch: NonNullable<ResetOptions["options"]>["patch"]): Promise<void> {
    return this.exclusively(async () => {
      this.requireStarted("patch");
      await this.each("checkPatch", () => [patch]);
      await this.change("patch", () => [patch]);
    });
  }

  /** One text a sub-env. */
  render(): Promise<string[]> {
    return this.exclusively(async () => gather(await this.each<string[]>("render", () => [])));
  }

  /** An exact copy on the same threads. Close it too. */
  clone(): Promise<VectorEnv<Info>> {
    return this.exclusively(async () => {
      const parts = this.parts.map((part) => ({ ...part, handle: new Handle(part.handle.thread) }));
      const copy = new VectorEnv(parts, this.description, this.settings, this.owners);
      copy.started = this.started;
      copy.ended = new Set(this.ended);
      try {
        await allDone(this.parts.map(({ handle }, index) => handle.copyTo(parts[index].handle)));
      } catch (error) {
        await copy.close();
        throw error;
      }
      return copy;
    });
  }

  /** @internal Stops the present call on each worker where it needs more than `graceMs` in all. */
  abandon(graceMs: number): void {
    if (!this.busy) return;
    this.graceMs = graceMs;
    for (const { handle } of this.parts) handle.abandon(graceMs);
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    for (const { handle } of this.parts) handle.drop();
    this.owners?.delete(this);
    if (this.owners?.size === 0) await Promise.all(this.parts.map(({ handle }) => handle.thread.close()));
  }

  private async exclusively<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.closed) throw new InputError("The vector env is closed.");
    if (this.busy) throw new InputError("The vector env is busy: await each call before the next.");
    this.busy = true;
    try {
      return await work();
    } finally {
      this.busy = false;
      this.graceMs = undefined;
    }
  }

  private requireStarted(method: string): void {
    if (!this.started) throw new InputError(`Call reset before ${method}.`);
  }

  private async each<Result>(method: string, args: (part: Part) => unknown[]): Promise<Result[]> {
    const calls = this.parts.map((part) => part.handle.call<Result>(method, args(part)));
    // A call may have two rounds, and be abandoned in the first.
    if (this.graceMs !== undefined) this.abandon(this.graceMs);
    try {
      return await allDone(calls);
    } catch (error) {
      // Even where only a check was stopped, so that these errors always mean the same.
      if (error instanceof WorkLimitError || error instanceof AbandonedError) this.started = false;
      throw error;
    }
  }

  /** A call that fails here has moved some sub-envs and not others, so only a reset may follow it. */
  private async change<Result>(method: string, args: (part: Part) => unknown[]): Promise<Result[]> {
    try {
      const results = await this.each<Result>(method, args);
      this.started = true;
      return results;
    } catch (error) {
      // A dead worker goes on reporting itself, which says more than a demand for a reset.
      if (error instanceof WorkerDiedError) throw error;
      this.started = false;
      if (error instanceof InputError) error.message += " Other sub-envs may have moved, so reset.";
      throw error;
    }
  }

  private join(shards: ShardReset[]): VectorReset<Info> {
    const [width] = this.observationSpace.shape;
    const observations = new Float32Array(this.envs * width);
    shards.forEach((shard, index) => {
      this.parts[index].indices.forEach((env, row) => {
        observations.set(shard.observations.subarray(row * width, (row + 1) * width), env * width);
      });
    });
    return { observations, infos: gather(shards.map((shard) => shard.infos as Info[])) };
  }

  private joinSteps(shards: ShardStep[]): VectorStep<Info> {
    const { envs, reward, autoreset, infos } = this.settings;
    const step: VectorStep<Info> = {
      ...this.join(shards),
      rewards: Float64Array.from(gather(shards.map((shard) => shard.rewards))),
      terminated: new Uint8Array(envs),
      truncated: new Uint8Array(envs),
      finalObservations: new Array(envs).fill(null),
      finalInfos: new Array(envs).fill(null),
    };
    this.endedStalls = shards.flatMap(({ endings }) => endings.flatMap(({ stall }) => stall ?? []));
    const restarted = this.ended;
    this.ended = new Set();
    shards.forEach(({ endings }, index) => {
      for (const { row, terminated, truncated, observation, info } of endings) {
        const env = this.parts[index].indices[row];
        step.terminated[env] = Number(terminated);
        step.truncated[env] = Number(truncated);
        step.finalObservations[env] = observation;
        step.finalInfos[env] = (info as Info) ?? null;
        if (autoreset !== "same-step") this.ended.add(env);
      }
    });
    if (!reward) return step;
    step.infos.forEach((info, env) => {
      if (!restarted.has(env)) step.rewards[env] = reward(step.finalInfos[env] ?? info);
    });
    return infos ? step : { ...step, infos: [], finalInfos: step.finalInfos.fill(null) };
  }
}

export const autoresetSchema = z.enum(["same-step", "next-step", "disabled"]);

const optionsSchema = strict({
  scenario: z.unknown().optional(),
  envs: z.int().min(1).max(4096).default(8),
  workers: z.int().min(0).max(256).default(availableParallelism),
  autoreset: autoresetSchema.default("same-step"),
  maxEpisodeSteps: z.int().min(1).optional(),
  infos: z.boolean().default(false),
  reward: z.custom((value) => typeof value === "function", "expected a function").optional(),
});

/** Files are read here, once, and not by each worker. */
function builtinFactory(id: EnvId, source: ScenarioSource = "consortium"): EnvFactory {
  const args = [id, { scenario: loadScenario(source) }];
  return { module: new URL("./env.js", import.meta.url), name: "makeEnv", args, cloned: true };
}

/** Makes a vector env of a built-in id, or of any environment that a module's function makes. */
export async function makeVectorEnv<Info = StepInfo>(
  source: EnvId | EnvFactory,
  options: VectorOptions<Info> = {},
): Promise<VectorEnv<Info>> {
  const { workers, scenario: _, ...settings } = validate(optionsSchema, options, "vector env options");
  const factory = typeof source === "string" ? builtinFactory(source, options.scenario) : source;
  const threads =
    workers === 0
      ? [new InlineThread()]
      : Array.from({ length: Math.min(workers, settings.envs) }, () => new WorkerThread());
  return VectorEnv.open(factory, threads, { ...settings, reward: options.reward }, true);
}
