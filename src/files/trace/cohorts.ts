import type { Trace } from "../../scenario/schema.js";

interface Cohort {
  atUs: number;
  untilUs: number;
  count: number;
  bytes: number;
}

const inOrder = (a: Cohort, b: Cohort): number =>
  a.atUs - b.atUs || a.untilUs - b.untilUs || a.bytes - b.bytes;

/**
 * Gathers arrivals, in any order, into a bounded number of cohorts. Up to `most` are kept as they are.
 * Beyond that, those that start in one slot of time merge, and the slots double until few enough are in use.
 * Empty slots cost nothing, so a long pause does not blur the rest.
 */
export class Cohorts {
  private cohorts: Cohort[] = [];
  private slots = new Map<number, Cohort>();
  private slotUs = 0;
  /** In a sorted file most rows fall into the slot of the row before. */
  private recentKey = Number.NaN;
  private recent: Cohort | undefined;

  constructor(private readonly most: number) {}

  /** Zero while every row is kept. No transaction moves by more than this. */
  get blurSeconds(): number {
    return (2 * this.slotUs) / 1e6;
  }

  /** Intervals must not overlap. A count may have a fraction. */
  add(atUs: number, untilUs: number, count: number, txBytes: number): void {
    this.place({ atUs, untilUs, count, bytes: count * txBytes });
    if (this.cohorts.length <= this.most) return;
    const finer = this.cohorts.sort(inOrder);
    const startsSlot = (cohort: Cohort, index: number): boolean =>
      index === 0 || this.keyOf(cohort) !== this.keyOf(finer[index - 1]);
    do this.slotUs = this.slotUs * 2 || 1;
    while (finer.every(startsSlot));
    this.cohorts = [];
    this.slots = new Map();
    this.recentKey = Number.NaN;
    for (const cohort of finer) this.place(cohort);
  }

  /** An interval longer than a slot stays apart, or a burst just before it would be spread over all of it. */
  private keyOf({ atUs, untilUs }: Cohort): number {
    return Math.floor(atUs / this.slotUs) + (untilUs - atUs > this.slotUs ? 0.5 : 0);
  }

  private place(cohort: Cohort): void {
    if (this.slotUs === 0) {
      this.cohorts.push(cohort);
      return;
    }
    const key = this.keyOf(cohort);
    const shared = key === this.recentKey ? this.recent : this.slots.get(key);
    this.recentKey = key;
    this.recent = shared ?? cohort;
    if (shared === undefined) {
      this.slots.set(key, cohort);
      this.cohorts.push(cohort);
      return;
    }
    shared.atUs = Math.min(shared.atUs, cohort.atUs);
    shared.untilUs = Math.max(shared.untilUs, cohort.untilUs);
    shared.count += cohort.count;
    shared.bytes += cohort.bytes;
  }

  /** Sorted, with whole counts, and with times from `originUs` or else from the first cohort. */
  toTrace(originUs?: number, speed = 1): Trace {
    const sorted = this.cohorts.sort(inOrder);
    const secondsOf = (us: number): number => (us - (originUs ?? sorted[0].atUs)) / 1e6 / speed;
    const trace: Trace = { atSeconds: [], untilSeconds: [], count: [], txBytes: [] };
    let [exact, given] = [0, 0];
    for (const [index, cohort] of sorted.entries()) {
      // Rounding the running total carries each fraction forward, so that a low rate is not lost.
      exact += cohort.count;
      const count = Math.round(exact) - given;
      given += count;
      // An empty last cohort keeps the length of the trace.
      if (count === 0 && index < sorted.length - 1) continue;
      trace.atSeconds.push(secondsOf(cohort.atUs));
      trace.untilSeconds.push(secondsOf(cohort.untilUs));
      trace.count.push(count);
      // Twelve digits hide the order in which the sizes were summed.
      trace.txBytes.push(cohort.count > 0 ? Number((cohort.bytes / cohort.count).toPrecision(12)) : 1);
    }
    return trace;
  }
}
