// A chain without empty blocks. A member that has nothing to order sleeps: its protocol's timers do not fire, so it
// neither proposes nor gives a round up. It is woken as it would be after a restart, which every protocol can do.
import type { Block } from "../ledger/block.js";
import { type Epoch, sameSetup } from "../ledger/epoch.js";
import { admit } from "../ledger/pool.js";
import { contentOf } from "../mempool/lanes.js";
import type { State } from "../state.js";
import { nextArrivalMs } from "../workload/arrivals.js";
import type { Node } from "./node.js";
import type { Sleep } from "./replica.js";
import { NEVER, NodeTimer } from "./timer-table.js";
import { setTimer } from "./timers.js";

/** Rounding may put an arrival a hair after its time, so the next look is at least this much later. */
const MIN_STEP_MS = 0.001;

/** Miners cannot wait: their blocks confirm earlier ones, full or not. */
export function skipsEmptyBlocks({ config, proposers }: Epoch): boolean {
  return proposers !== "mining" && !(config.emptyBlocks ?? config.emptyBlockIntervalMs === undefined);
}

export const createSleep = (nowMs: number): Sleep => ({
  asleep: false,
  newTip: true,
  tipMs: nowMs,
  noticedMs: NEVER,
});

/** Notes that the tip has moved. */
export function restartWait(sleep: Sleep, nowMs: number): void {
  sleep.newTip = true;
  sleep.tipMs = nowMs;
  sleep.noticedMs = NEVER;
}

/** A time no later than that at which the node will have a reason for a block. It is past if it has one now. */
export function workDueMs(node: Node, sleep: Sleep): number {
  const { state, replica, epoch, tip, nowMs } = node;
  const { pool, scenario } = state;
  if (!sameSetup(state.wanted, epoch)) return nowMs;
  const emptyMs = sleep.tipMs + (epoch.config.emptyBlockIntervalMs ?? NEVER);
  admit(pool, nowMs);
  if (pool.log.count <= tip.cursor.count)
    return Math.min(emptyMs, Math.max(nowMs + MIN_STEP_MS, nextArrivalMs(pool.arrivals)));
  if (!node.batching || !replica.mempool || !scenario.mempool) return nowMs;

  const { cursor } = contentOf(pool.log, replica.mempool.lanes, tip.cursor, NEVER);
  if (cursor.count > tip.cursor.count) return nowMs;
  // Clients leave a faulty entry node only when they see blocks pass them by, so the wait for a batch has an end.
  sleep.noticedMs = Math.min(sleep.noticedMs, nowMs);
  return Math.min(emptyMs, sleep.noticedMs + scenario.mempool.batchMs + epoch.config.timeoutMs);
}

/** Puts the node to sleep if it has nothing to do. Returns true if it sleeps and should wake. */
export function review(node: Node, sleep: Sleep): boolean {
  const dueMs = workDueMs(node, sleep);
  sleep.newTip = false;
  if (dueMs <= node.nowMs) return sleep.asleep;
  sleep.asleep = true;
  setTimer(node.state, node.host, NodeTimer.idle, dueMs);
  return false;
}

/** Whether a message's block is a proposal that a sleeping node must wake for. */
export const isNewProposal = ({ tip }: Node, block: Block | null): boolean =>
  block !== null && block.height > tip.height;

/** Has sleeping nodes look again, since the workload or the settings that are asked for have changed. */
export function rouse(state: State): void {
  for (const [host, { sleep, up }] of state.replicas.entries())
    if (up && sleep?.asleep) setTimer(state, host, NodeTimer.idle, state.nowMs);
}
