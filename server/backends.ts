// The two kinds of session: one environment, or a batch.

import { Handle } from "../envs/threads/handle.js";
import type { EnvFactory, Spaces } from "../envs/threads/host.js";
import { type Thread, WorkerDiedError } from "../envs/threads/thread.js";
import type { ResetResult, StepResult } from "../envs/types.js";
import { type Actions, VectorEnv } from "../envs/vector.js";
import { InputError } from "../src/errors.js";
import { byColumn, type Encoding, packFloats } from "./codec.js";
import { type Fields, type Request, WireError } from "./wire.js";

export interface Backend {
  readonly spaces: Spaces;
  readonly needsReset: boolean;
  reset(request: Request<"reset">, encoding: Encoding): Promise<Fields>;
  step(request: Request<"step">, encoding: Encoding): Promise<Fields>;
  patch(patch: Fields): Promise<void>;
  render(): Promise<Fields>;
  clone(): Promise<Backend>;
  close(): void;
}

export function openBackend(
  request: Request<"make">,
  factory: EnvFactory,
  threads: Thread[],
): Promise<Backend> {
  return request.envs
    ? VectorBackend.open(request, request.envs, factory, threads)
    : Single.open(factory, threads[0]);
}

/** Bad input is refused before anything moves, and a dead worker goes on reporting itself. */
const leavesHalfDone = (error: Error): boolean =>
  error.name === "WorkLimitError" || !(error instanceof InputError || error instanceof WorkerDiedError);

class Single implements Backend {
  private constructor(
    private readonly handle: Handle,
    readonly spaces: Spaces,
    public needsReset: boolean,
  ) {}

  static async open(factory: EnvFactory, thread: Thread): Promise<Single> {
    const handle = new Handle(thread);
    return new Single(handle, await handle.create(factory), true);
  }

  async reset({ seed, options }: Request<"reset">): Promise<Fields> {
    if (Array.isArray(seed))
      throw new WireError("bad_request", "Only a vector session takes a list of seeds.");
    const start = await this.handle.call<ResetResult>("reset", [{ seed: seed ?? undefined, options }]);
    this.needsReset = false;
    return { ...start, observation: Array.from(start.observation) };
  }

  async step({ action, actions }: Request<"step">): Promise<Fields> {
    if (action === undefined || actions !== undefined) {
      throw new WireError(
        "bad_request",
        'A step of this session takes "action", as it holds one environment.',
      );
    }
    try {
      const step = await this.handle.call<StepResult>("step", [action]);
      this.needsReset = step.terminated || step.truncated;
      return { ...step, observation: Array.from(step.observation) };
    } catch (error) {
      if (leavesHalfDone(error as Error)) this.needsReset = true;
      throw error;
    }
  }

  patch(patch: Fields): Promise<void> {
    return this.handle.call("patch", [patch]);
  }

  async render(): Promise<Fields> {
    return { text: await this.handle.call("render") };
  }

  async clone(): Promise<Single> {
    const copy = new Handle(this.handle.thread);
    await this.handle.copyTo(copy);
    return new Single(copy, this.spaces, this.needsReset);
  }

  close(): void {
    this.handle.drop();
  }
}

class VectorBackend implements Backend {
  private constructor(private readonly env: VectorEnv) {}

  static async open(
    request: Request<"make">,
    envs: number,
    factory: EnvFactory,
    threads: Thread[],
  ): Promise<VectorBackend> {
    const settings = { envs, autoreset: request.autoreset ?? "same-step", infos: request.infos ?? false };
    return new VectorBackend(await VectorEnv.open(factory, threads, settings));
  }

  get spaces(): Spaces {
    return { observationSpace: this.env.observationSpace, actionSpace: this.env.actionSpace };
  }

  get needsReset(): boolean {
    return this.env.needsReset;
  }

  async reset({ seed, options }: Request<"reset">, encoding: Encoding): Promise<Fields> {
    if (Array.isArray(seed) && seed.length !== this.env.envs) {
      throw new WireError("bad_request", `Invalid seed: expected one number or a list of ${this.env.envs}.`);
    }
    const { observations, infos } = await this.env.reset({
      seed: seed ?? undefined,
      options: options ?? undefined,
    });
    return { observations: packFloats(observations, encoding), infos };
  }

  async step({ action, actions, infoColumns }: Request<"step">, encoding: Encoding): Promise<Fields> {
    if (!Array.isArray(actions) || action !== undefined) {
      throw new WireError(
        "bad_request",
        `A step of this session takes "actions", a list of ${this.env.envs}.`,
      );
    }
    const step = await this.env.step(actions as Actions);
    return {
      ...step,
      observations: packFloats(step.observations, encoding),
      infos: infoColumns ? byColumn(step.infos) : step.infos,
      rewards: Array.from(step.rewards),
      terminated: Array.from(step.terminated, Boolean),
      truncated: Array.from(step.truncated, Boolean),
      finalObservations: step.finalObservations.map((last) => last && packFloats(last, encoding)),
    };
  }

  patch(patch: Fields): Promise<void> {
    return this.env.patch(patch);
  }

  async render(): Promise<Fields> {
    return { texts: await this.env.render() };
  }

  async clone(): Promise<VectorBackend> {
    return new VectorBackend(await this.env.clone());
  }

  close(): void {
    void this.env.close();
  }
}
