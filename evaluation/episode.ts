import type { Agent } from "../agents/agent.js";
import type { Env, StepInfo } from "../envs/types.js";
import { mixSeed } from "../src/sim/kernel/random.js";
import type { Episode, Metrics, RecordedStep } from "./result.js";
import { mean, sum } from "./statistics.js";

export interface Played {
  episode: Episode;
  decisionMs: number;
  recording?: RecordedStep[];
}

/** Plays one episode to its end. */
export async function playEpisode(env: Env, agent: Agent, seed: number, record = false): Promise<Played> {
  const start = env.reset({ seed });
  // Few enough bits that an agent cannot rebuild the episode from them.
  agent.reset?.(mixSeed(seed, 1) % 2 ** 31);
  const steps: RecordedStep[] = [];
  let observation = start.observation;
  let thinkingMs = 0;
  for (let over = false; !over; ) {
    const askedMs = performance.now();
    const action = await agent.act(observation);
    thinkingMs += performance.now() - askedMs;
    const { reward, info, ...result } = env.step(action);
    observation = result.observation;
    const toldMs = performance.now();
    agent.observe?.(reward, observation);
    thinkingMs += performance.now() - toldMs;
    steps.push({ reward, info });
    over = result.terminated || result.truncated;
  }
  return {
    episode: describeEpisode(seed, start.info, steps),
    decisionMs: thinkingMs / steps.length,
    ...(record && { recording: steps }),
  };
}

function describeEpisode(seed: number, start: StepInfo, steps: RecordedStep[]): Episode {
  const infos = steps.map(({ info }) => info);
  const total = (of: (info: StepInfo) => number): number => sum(infos.map(of));
  const average = (of: (info: StepInfo) => number): number => total(of) / infos.length;
  const protocols = [start, ...infos].map((info) => info.config.protocol);
  const committed = total((info) => info.committed);
  return {
    seed,
    return: sum(steps.map(({ reward }) => reward)),
    steps: steps.length,
    committed,
    scalability: average((info) => info.scalability),
    decentralisation: average((info) => info.decentralisation),
    security: average((info) => info.security),
    throughputTps: committed / (infos[infos.length - 1].timeSeconds - start.timeSeconds),
    latencyMs: total((info) => info.latencyMs * info.committed) / Math.max(1, committed),
    delayMs: average((info) => info.delayMs),
    droppedShare: total((info) => info.dropped) / (total((info) => info.submitted) || 1),
    gini: average((info) => info.gini),
    nakamotoCoefficient: average((info) => info.nakamotoCoefficient),
    faultMargin: average((info) => info.faultMargin),
    switches: total((info) => info.switches),
    protocolSwitches: infos.filter((_, step) => protocols[step] !== protocols[step + 1]).length,
    safetyViolations: total((info) => info.safetyViolations),
    protocolShare: meanShares(infos.map((info) => ({ [info.config.protocol]: 1 }))),
  };
}

export function meanShares(shares: Record<string, number>[]): Record<string, number> {
  const totals = new Map<string, number>();
  for (const [name, share] of shares.flatMap(Object.entries))
    totals.set(name, (totals.get(name) ?? 0) + share);
  return Object.fromEntries([...totals].map(([name, total]) => [name, total / shares.length]));
}

export const METRICS = [
  "scalability",
  "decentralisation",
  "security",
  "throughputTps",
  "latencyMs",
  "delayMs",
  "droppedShare",
  "gini",
  "nakamotoCoefficient",
  "faultMargin",
  "switches",
  "protocolSwitches",
  "safetyViolations",
] as const satisfies (keyof Metrics)[];

export function meanMetrics(episodes: Episode[]): Metrics {
  const means = Object.fromEntries(
    METRICS.map((key) => [key, mean(episodes.map((episode) => episode[key]))]),
  );
  const committed = sum(episodes.map((episode) => episode.committed));
  const waitedMs = sum(episodes.map((episode) => episode.latencyMs * episode.committed));
  return { ...(means as Record<keyof Metrics, number>), latencyMs: waitedMs / Math.max(1, committed) };
}
