import { usedBytes } from "../envs/threads/budget.js";
import { type Thread, WorkerThread } from "../envs/threads/thread.js";
import { type Limits, THREAD_HEAP_BYTES } from "./limits.js";

const SLOW_MS = 100;

/** Threads given to a session, with the number of its environments on each. */
export type Placement = Map<Thread, number>;

interface Seat {
  thread: WorkerThread;
  /** Environments on the thread. */
  load: number;
}

/**
 * The server's worker threads. They start when first needed, and a dead one is replaced.
 *
 * Checking a scenario cannot pause, and every reset with a patch checks it again. So sessions with a bulky
 * scenario have as many threads again to themselves, where they hold up no others.
 */
export class Pool {
  /** The usual threads, and then those for bulky scenarios. */
  private readonly seats: (Seat | undefined)[];
  private readonly usage: Int32Array;

  constructor(
    readonly size: number,
    private readonly limits: Limits,
  ) {
    this.seats = new Array(2 * size).fill(undefined);
    this.usage = new Int32Array(new SharedArrayBuffer(this.seats.length * Int32Array.BYTES_PER_ELEMENT));
  }

  /** The estimated memory of all environments. */
  get memoryBytes(): number {
    this.clearDead();
    return usedBytes(this.usage);
  }

  /** Spreads environments over the threads that hold the fewest, avoiding any with a slow request. */
  place(envs: number, bulky: boolean): Placement {
    this.clearDead();
    const wanted = Math.min(envs, this.size);
    const slots = Array.from({ length: this.size }, (_, index) => index + (bulky ? this.size : 0));
    const ranked = slots.map((slot) => {
      const seat = this.seats[slot];
      // A thread that has not started comes after an idle one, and before any other.
      return { slot, slow: Number((seat?.thread.busyMs ?? 0) > SLOW_MS), load: seat?.load ?? 0.5 };
    });
    const chosen = ranked.sort((a, b) => a.slow - b.slow || a.load - b.load).slice(0, wanted);
    return new Map(chosen.map(({ slot }) => [this.seatAt(slot).thread, Math.ceil(envs / wanted)]));
  }

  /** Books a placement (1) or gives it back (-1). */
  book(placement: Placement, sign: 1 | -1): void {
    this.clearDead();
    for (const seat of this.seats) if (seat) seat.load += sign * (placement.get(seat.thread) ?? 0);
  }

  async close(): Promise<void> {
    await Promise.all(this.seats.map((seat) => seat?.thread.close()));
  }

  private seatAt(slot: number): Seat {
    const { stallSeconds, memoryBytes } = this.limits;
    const budget = { memoryBytes, heapBytes: THREAD_HEAP_BYTES, usage: this.usage, slot };
    this.seats[slot] ??= {
      thread: new WorkerThread({ stallMs: stallSeconds * 1000 || undefined, budget }),
      load: 0,
    };
    return this.seats[slot];
  }

  private clearDead(): void {
    for (const [slot, seat] of this.seats.entries()) {
      if (seat === undefined || seat.thread.alive) continue;
      this.seats[slot] = undefined;
      Atomics.store(this.usage, slot, 0);
    }
  }
}
