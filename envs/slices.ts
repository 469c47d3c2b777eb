/** Work that pauses at each `yield`, so that its thread can do other work in between. */
export type Sliced<Result> = Generator<void, Result, void>;

/** Runs the work to its end without a pause. */
export function finish<Result>(work: Sliced<Result>): Result {
  for (;;) {
    const next = work.next();
    if (next.done) return next.value;
  }
}
