import type { StepInfo } from "../envs/types.js";
import { ratio, type Summary } from "../src/sim/metrics/summary.js";
import type { Episode } from "./result.js";
import { sum } from "./statistics.js";

type Waiting = Pick<Episode, "latencyMs" | "latencyCount" | "longestStallSeconds" | "stalled">;

/** An episode's latency and stalls. A user's own environment has no summary, so its steps have to tell. */
export function waitingOf(start: StepInfo, infos: StepInfo[], summary?: Summary): Waiting {
  const last = infos[infos.length - 1];
  const committed = sum(infos.map((info) => info.committed));
  const committedMs = sum(infos.map((info) => info.latencyMs * info.committed));
  const all = committed + last.pending;
  const withWaitingMs = ratio(committedMs + waitingAgeMs(last), all);
  const raised = last.pending > 0 && withWaitingMs > ratio(committedMs, committed);
  const { longestStallSeconds, stalled } = summary ?? stallOf(start, infos);
  return {
    latencyMs: raised ? withWaitingMs : ratio(committedMs, committed),
    latencyCount: raised ? all : committed,
    longestStallSeconds,
    stalled,
  };
}

/** The summed age of the transactions that wait at the end of a step. */
export const waitingAgeMs = (
  info: Pick<StepInfo, "delayMs" | "latencyMs" | "committed" | "pending">,
): number => Math.max(0, info.delayMs * (info.committed + info.pending) - info.latencyMs * info.committed);

/** To the nearest whole steps. */
function stallOf(start: StepInfo, infos: StepInfo[]): Pick<Waiting, "longestStallSeconds" | "stalled"> {
  let sinceSeconds = start.timeSeconds;
  let longestStallSeconds = 0;
  for (const { timeSeconds, committed, pending } of infos) {
    if (committed > 0 || pending === 0) sinceSeconds = timeSeconds;
    longestStallSeconds = Math.max(longestStallSeconds, timeSeconds - sinceSeconds);
  }
  return { longestStallSeconds, stalled: longestStallSeconds > 0 };
}
