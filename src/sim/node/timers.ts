// Timers are set far more often than they fire. So putting one off only changes a number, and the
// event that is already queued queues itself again when it finds that it is early.

import { eventFor, Kind } from "../kernel/events.js";
import { schedule } from "../kernel/queue.js";
import type { State } from "../state.js";
import { NEVER } from "./timer-table.js";

export const dueMs = (timers: number[], timer: number): number => timers[2 * timer];

export function setTimer(state: State, host: number, timer: number, atMs: number): void {
  const { timers } = state.replicas[host];
  const due = Math.max(atMs, state.nowMs);
  timers[2 * timer] = due;
  if (due >= timers[2 * timer + 1]) return;
  timers[2 * timer + 1] = due;
  schedule(state.queue, due, eventFor(Kind.timer, host), timer);
}

export function clearTimer(timers: number[], timer: number): void {
  timers[2 * timer] = NEVER;
}

/** Clears the timers numbered below `count`. */
export function clearTimers(timers: number[], count: number): void {
  for (let timer = 0; timer < count; timer++) clearTimer(timers, timer);
}

/** Handles a timer's event, and returns whether the timer fires. */
export function expires(state: State, host: number, timer: number): boolean {
  const { timers } = state.replicas[host];
  if (timers[2 * timer + 1] !== state.nowMs) return false;
  timers[2 * timer + 1] = NEVER;
  const fires = timers[2 * timer] <= state.nowMs;
  setTimer(state, host, timer, fires ? NEVER : timers[2 * timer]);
  return fires;
}
