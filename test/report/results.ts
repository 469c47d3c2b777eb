import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { AgentResult, Evaluation, Leaderboard, Pareto, Step } from "#report/data";

/** Twelve steps of 10 s: calm, then from 60 s an outage with one stalled step and a switch at 90 s. */
export function recording(protocol = "pbft", reward = 0.9): Step[] {
  return Array.from({ length: 12 }, (_, index) => ({
    reward: index < 6 ? reward : reward / 2,
    info: {
      timeSeconds: 10 * (index + 1),
      regime: index < 6 ? "calm" : "outage",
      config: {
        protocol: index < 9 ? "bigfoot" : protocol,
        proposer: "rolling",
        blockBytes: index < 3 ? 250_000 : 2_000_000,
        blockIntervalMs: 500,
        timeoutMs: 3000,
        fastPathMs: index < 9 ? 400 : 100,
        chain: 2,
      },
      nodes: 13,
      committee: 13,
      submitted: 5000,
      committed: index === 6 ? 0 : index === 7 ? 10_000 : 5000,
      dropped: 0,
      pending: index === 6 ? 5000 : 0,
      latencyMs: index === 6 ? 0 : index === 7 ? 8000 : 600,
      safetyViolations: 0,
      crashed: index < 6 ? [] : [1, 2],
      byzantine: [],
      partitioned: index === 6,
    },
  }));
}

/** An agent whose return is `mean` give or take 0.5, beside a best-fixed of 8 and a clairvoyant of 10. */
export function agent(name: string, mean: number, more: Partial<AgentResult> = {}): AgentResult {
  const spread = name === "best-fixed" ? 0 : 0.2;
  return {
    name,
    mean,
    ci95: [mean - 0.5, mean + 0.5],
    iqm: mean,
    iqmCi95: [mean - 0.6, mean + 0.6],
    difference: { mean: mean - 8, ci95: [mean - 8 - spread, mean - 8 + spread], relative: (mean - 8) / 8 },
    gapClosed: { mean: (mean - 8) / 2, ci95: [(mean - 8 - spread) / 2, (mean - 8 + spread) / 2] },
    scalability: mean / 12,
    decentralisation: 1 - mean / 100,
    security: 0.8,
    throughputTps: 50 * mean,
    latencyMs: 8000 / mean,
    droppedShare: 0,
    switches: 2,
    safetyViolations: 0,
    protocolShare: { bigfoot: 0.75, pbft: 0.25 },
    ...more,
  };
}

export function evaluation(contenders: AgentResult[], scenario = "outages"): Evaluation {
  const action = { protocol: "bigfoot", blockBytes: 1_000_000 };
  const fixed = agent("best-fixed", 8, { action, recording: recording("bigfoot", 0.8) });
  const agents = [fixed, ...contenders, agent("clairvoyant", 10)];
  const timing = { decisionMs: agents.map(() => 0.5) };
  return { version: 1, env: "Trilemma-v0", scenario, seeds: [11, 12, 13], episodeSteps: 12, agents, timing };
}

export function pareto(name = "best-fixed"): Pareto {
  const terms = (scalability: number, decentralisation: number, security: number) => ({
    scalability,
    decentralisation,
    security,
  });
  const point = { agent: name, throughputTps: 500, latencyMs: 700, action: { protocol: name } };
  const points = [
    { ...point, weights: terms(0, 1, 0), ...terms(0.4, 0.3, 0.4), onFront: false },
    { ...point, weights: terms(1, 0, 0), ...terms(0.9, 0.3, 0.4), onFront: true },
    { ...point, weights: terms(0, 0, 1), ...terms(0.5, 0.9, 1), onFront: true },
  ];
  return { version: 1, scenario: name, points };
}

export function leaderboard(name: string, scenarios: [string, string]): Leaderboard {
  const gain = (mean: number) => ({ mean, ci95: [mean - 0.02, mean + 0.02] as [number, number] });
  return {
    scenarios: scenarios.map((scenario, index) => ({
      scenario,
      standings: [{ agent: name, gain: gain([0.15, -0.01][index]) }],
    })),
    overall: [{ agent: name, gain: gain(0.07), gapClosed: gain(0.6), wins: 1, losses: 0 }],
  };
}

/** A run folder whose reward rises from 0.2 to 0.8. */
export function saveRun(folder: string): string {
  const spaces = { features: ["load"], dimensions: [{ name: "protocol", levels: ["pbft"] }] };
  const run = {
    format: 1,
    agent: "ppo",
    env: "Trilemma-v0",
    steps: 3000,
    seed: 1,
    envs: 1,
    firstEpisodeSeed: 0,
    hyperparameters: {},
    backend: null,
    versions: {},
    startedAt: "",
    spaces,
    scenario: {},
  };
  const rows = [0.2, 0.5, 0.8].map((meanReward, index) =>
    JSON.stringify({
      steps: 1000 * (index + 1),
      episodes: index,
      seconds: index,
      meanReward,
      meanReturn: null,
    }),
  );
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "run.json"), JSON.stringify(run));
  writeFileSync(join(folder, "metrics.jsonl"), `${rows.join("\n")}\n`);
  return folder;
}
