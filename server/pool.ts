import { type Thread, type WorkerLimits, WorkerThread } from "../envs/threads/thread.js";

const SLOW_MS = 100;

/** Threads given to a session, with the number of its environments on each. */
export type Placement = Map<Thread, number>;

/** The server's worker threads. They start when first needed, and a dead one is replaced. */
export class Pool {
  /** Environments on each thread. */
  private readonly loads = new Map<WorkerThread, number>();

  constructor(
    readonly size: number,
    private readonly limits: WorkerLimits,
  ) {}

  /** Spreads environments over the threads that hold the fewest, avoiding any with a slow request. */
  place(envs: number): Placement {
    for (const thread of this.loads.keys()) if (!thread.alive) this.loads.delete(thread);
    const wanted = Math.min(envs, this.size);
    const idle = [...this.loads.values()].filter((load) => load === 0).length;
    for (let more = wanted - idle; more > 0 && this.loads.size < this.size; more--) {
      this.loads.set(new WorkerThread(this.limits), 0);
    }
    const stuck = (thread: WorkerThread): number => Number(thread.busyMs > SLOW_MS);
    const chosen = [...this.loads].sort(([a, x], [b, y]) => stuck(a) - stuck(b) || x - y).slice(0, wanted);
    return new Map(chosen.map(([thread]) => [thread, Math.ceil(envs / wanted)]));
  }

  /** Books a placement (1) or gives it back (-1). */
  book(placement: Placement, sign: 1 | -1): void {
    for (const [thread, load] of this.loads)
      this.loads.set(thread, load + sign * (placement.get(thread) ?? 0));
  }

  async close(): Promise<void> {
    await Promise.all([...this.loads.keys()].map((thread) => thread.close()));
  }
}
