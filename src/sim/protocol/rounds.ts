import type { Block } from "../ledger/block.js";
import type { Epoch } from "../ledger/epoch.js";
import type { Context } from "./protocol.js";

/** Keeps time moving even where nothing else takes any. */
const MIN_INTERVAL_MS = 0.001;

/** When a child of `parent` may be proposed: once the block interval has passed. */
export function proposalDueMs(context: Context, parent: Block = context.tip): number {
  const intervalMs = Math.max(context.epoch.config.blockIntervalMs, MIN_INTERVAL_MS);
  return Math.max(context.nowMs, parent.builtMs + intervalMs);
}

/** How long a round may take after `failed` rounds in a row. */
export function roundTimeoutMs({ config }: Epoch, failed: number): number {
  return failed === 0 ? config.timeoutMs : config.timeoutMs * config.backoff ** failed;
}

/**
 * When to send again. Waiting for the uplink keeps repeats from piling up behind each other. So does waiting for
 * the CPU: if all repeat faster than they can check each other's repeats, the queues never drain.
 */
export function resendMs(context: Context): number {
  return Math.max(context.uplinkFreeMs + context.epoch.config.timeoutMs, context.cpuFreeMs);
}

/** The proposer of a child of `parent`. Successive rounds go through all members, so a dead one is passed. */
export function proposerOf(epoch: Epoch, parent: Block, round: number): number {
  const { members, config } = epoch;
  const size = members.length;
  const last = parent.height === 0 ? -1 : epoch.seats[parent.proposer];
  const stays = config.proposer === "sticky" && last >= 0;
  if (stays && (round === 0 || size === 1)) return parent.proposer;

  if (config.selection === "hash") {
    return members[(stays ? last + 1 + ((parent.hash + round) % (size - 1)) : parent.hash + round) % size];
  }
  if (stays) return members[(last + round) % size];
  // Where the last proposer has left the committee, the turn passes to the next id that is in it.
  const next = last >= 0 ? last + 1 : members.findIndex((node) => node > parent.proposer);
  return members[(Math.max(0, next) + round) % size];
}
