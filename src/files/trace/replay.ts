import type { Trace } from "../../scenario/schema.js";
import { grouped, LIMITS } from "../limits.js";
import { BadValue } from "../problems.js";
import { DEFAULT_COHORTS, type TraceOptions } from "../references.js";
import { Cohorts } from "./cohorts.js";
import type { AddArrivals } from "./intervals.js";

/** Gathers the part of a file that the options ask for, at their scale and speed. */
export class Replay {
  private readonly cohorts: Cohorts;
  private lastUs = Number.NEGATIVE_INFINITY;

  /** `firstUs` is the file's earliest time. It may be left out where the first arrivals added are the earliest. */
  constructor(
    private readonly options: TraceOptions,
    private firstUs?: number,
  ) {
    this.cohorts = new Cohorts(options.cohorts ?? DEFAULT_COHORTS);
  }

  get blurSeconds(): number {
    return this.cohorts.blurSeconds / (this.options.speed ?? 1);
  }

  readonly add: AddArrivals = (atUs, untilUs, count, txBytes) => {
    const { scale = 1, startSeconds = 0, endSeconds = Number.POSITIVE_INFINITY } = this.options;
    if (!isCut(this.options)) return this.cohorts.add(atUs, untilUs, count * scale, txBytes);
    this.firstUs ??= atUs;
    this.lastUs = Math.max(this.lastUs, untilUs);
    const fromUs = Math.max(atUs, this.firstUs + Math.round(startSeconds * 1e6));
    const endUs = this.firstUs + Math.round(endSeconds * 1e6);
    const toUs = Math.min(untilUs, endUs);
    if (atUs === untilUs ? fromUs > atUs || atUs >= endUs : fromUs >= toUs) return;
    const share = atUs === untilUs ? 1 : (toUs - fromUs) / (untilUs - atUs);
    this.cohorts.add(fromUs, toUs, count * share * scale, txBytes);
  };

  toTrace(): Trace {
    const { speed, startSeconds = 0 } = this.options;
    const { firstUs } = this;
    const trace = this.cohorts.toTrace(
      firstUs === undefined ? undefined : firstUs + Math.round(startSeconds * 1e6),
      speed,
    );
    if (trace.count.length === 0)
      throw new BadValue(
        firstUs === undefined
          ? "has too few values to give a load"
          : `has no rows between startSeconds and endSeconds. It lasts ${grouped((this.lastUs - firstUs) / 1e6)} s`,
      );
    if (speed !== undefined && trace.untilSeconds[trace.count.length - 1] > LIMITS.traceSeconds)
      throw new BadValue(`at this speed, lasts longer than the limit of ${grouped(LIMITS.traceSeconds)} s`);
    return trace;
  }
}

export const isCut = ({ startSeconds, endSeconds }: TraceOptions): boolean =>
  startSeconds !== undefined || endSeconds !== undefined;
