import type { Sliced } from "../slices.js";
import type { Action, ResetOptions, ResetResult, StepResult } from "../types.js";
import { patchOf, type SubEnv, stepOf } from "./shard.js";

/** One environment on a thread, with its calls as sliced work, as a shard's are. */
export class Solo {
  constructor(readonly members: SubEnv[]) {}

  *reset(options: ResetOptions): Sliced<ResetResult<unknown>> {
    yield;
    return this.members[0].reset(options);
  }

  step(action: Action): Sliced<StepResult<unknown>> {
    return stepOf(this.members[0], action);
  }

  *patch(patch: unknown): Sliced<void> {
    yield;
    patchOf(this.members[0], patch);
  }

  *render(): Sliced<string> {
    yield;
    return this.members[0].render?.() ?? "";
  }

  /** The same around copies of its members. */
  around(members: SubEnv[]): Solo {
    return new Solo(members);
  }
}
