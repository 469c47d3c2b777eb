import { InputError } from "../../src/errors.js";
import type { Summary } from "../../src/sim/metrics/summary.js";
import type { Action, Env, ResetOptions } from "../types.js";

/**
 * When a sub-env whose episode has ended starts the next: within the step that ended it,
 * or in place of the following step, whose action is then ignored.
 */
export type Autoreset = "same-step" | "next-step";

/** What a vector env uses of a sub-env, beyond `Env`, where it is there. */
export interface SubEnv extends Env<unknown> {
  checkAction?(action: Action): void;
  patch?(patch: unknown): void;
  render?(): string;
  readonly simulation?: { summary(): Stall };
}

export type Stall = Pick<Summary, "longestStallSeconds" | "stalled">;

export interface ShardLayout {
  /** The index of each of this shard's sub-envs. */
  indices: number[];
  /** Sub-envs in all shards together. */
  envs: number;
  autoreset: Autoreset;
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

/** The sub-envs of a vector env that live on one thread. */
export class Shard {
  constructor(
    private readonly members: SubEnv[],
    private readonly layout: ShardLayout,
    /** The seed of each member's next episode. */
    private seeds = [...layout.indices],
    private ended = members.map(() => false),
  ) {}

  private get width(): number {
    return this.members[0].observationSpace.shape[0];
  }

  reset(seeds: number[] | undefined, options: ResetOptions["options"], withInfos: boolean): ShardReset {
    if (seeds) this.seeds = seeds;
    const result: ShardReset = {
      observations: new Float32Array(this.members.length * this.width),
      infos: [],
    };
    this.members.forEach((_, row) => {
      const { observation, info } = this.restart(row, options);
      result.observations.set(observation, row * this.width);
      if (withInfos) result.infos.push(info);
    });
    return result;
  }

  step(actions: Action[], withInfos: boolean): ShardStep {
    const observations = new Float32Array(this.members.length * this.width);
    const result: ShardStep = { observations, infos: [], rewards: [], endings: [] };
    this.members.forEach((env, row) => {
      const step = this.ended[row] ? undefined : env.step(actions[row]);
      if (step && (step.terminated || step.truncated)) {
        const { terminated, truncated, observation, info } = step;
        const kept = { observation: observation.slice(), info: withInfos ? info : undefined };
        result.endings.push({ row, terminated, truncated, ...kept, stall: stallOf(env) });
        this.ended[row] = true;
      }
      const goesOn = step && !(this.ended[row] && this.layout.autoreset === "same-step");
      const { observation, info } = goesOn ? step : this.restart(row);
      observations.set(observation, row * this.width);
      result.rewards.push(step?.reward ?? 0);
      if (withInfos) result.infos.push(info);
    });
    return result;
  }

  /** Throws if any member would refuse its action. Changes nothing. */
  check(actions: Action[]): void {
    this.members.forEach((env, row) => {
      if (this.ended[row]) return;
      try {
        if (env.checkAction) env.checkAction(actions[row]);
        else env.clone().step(actions[row]);
      } catch (error) {
        if (error instanceof InputError)
          error.message = `Sub-env ${this.layout.indices[row]}: ${error.message}`;
        throw error;
      }
    });
  }

  patch(patch: unknown): void {
    this.members.forEach((env, row) => {
      if (!env.patch) throw new InputError("This environment takes no patches.");
      if (!this.ended[row]) env.patch(patch);
    });
  }

  render(): string[] {
    return this.members.map((env) => env.render?.() ?? "");
  }

  clone(): Shard {
    const members = this.members.map((env) => env.clone());
    return new Shard(members, this.layout, [...this.seeds], [...this.ended]);
  }

  private restart(
    row: number,
    options?: ResetOptions["options"],
  ): { observation: Float32Array; info: unknown } {
    const start = this.members[row].reset({ seed: this.seeds[row], options });
    this.seeds[row] = addToSeed(this.seeds[row], this.layout.envs);
    this.ended[row] = false;
    return start;
  }
}
