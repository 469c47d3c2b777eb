import { type Mark, measure } from "../envs/measure.js";
import { type RewardSettings, settingsOf } from "../envs/settings.js";
import type { Simulation } from "../src/core.js";
import type { Summary } from "../src/sim/metrics/summary.js";
import type { Report, Step } from "./data.js";
import { amount, duration, latency } from "./format.js";

const MAX_STEPS = 240;
const FEWEST_STEPS = 20;
/** A step with few blocks would show their rhythm and not the throughput. */
const BLOCKS_A_STEP = 10;

/** Runs a simulation and keeps the steps of its timeline. */
export class Recorder {
  private readonly steps: Step[] = [];
  private readonly settings: RewardSettings;
  private readonly endMs: number;
  private readonly stepMs: number;
  private mark: Mark;

  constructor(private readonly simulation: Simulation) {
    this.settings = settingsOf(simulation.scenario).reward;
    this.mark = measure(simulation, this.settings).mark;
    this.endMs = 1000 * simulation.scenario.durationSeconds;
    const blocksMs = BLOCKS_A_STEP * simulation.wanted.blockIntervalMs;
    const wantedMs = Math.max(this.endMs / MAX_STEPS, Math.min(blocksMs, this.endMs / FEWEST_STEPS));
    const decade = 10 ** Math.floor(Math.log10(wantedMs));
    this.stepMs = decade * ([1, 2, 5].find((digit) => digit * decade >= wantedMs) ?? 10);
  }

  runUntil(untilMs: number): void {
    while (this.mark.nowMs < this.endMs) {
      const nextMs = (this.steps.length + 1) * this.stepMs;
      const endMs = nextMs + this.stepMs / 2 > this.endMs ? this.endMs : nextMs;
      // A change on the boundary belongs to the next step.
      const sampleMs = endMs === this.endMs ? endMs : endMs - this.stepMs * 1e-9;
      if (sampleMs > untilMs) break;
      this.simulation.runUntil(sampleMs);
      const { mark, info, view } = measure(this.simulation, this.settings, this.mark);
      this.mark = mark;
      const loss = view.loss > 0 ? `, ${amount(100 * view.loss)}% loss` : "";
      const network = `${amount(view.bandwidthMbps)} Mbps, RTT ${duration(view.rttMs)}${loss}`;
      this.steps.push({ info: { ...info, timeSeconds: endMs / 1000, network } });
    }
    this.simulation.runUntil(untilMs);
  }

  report(scenario: string, seed: number, summary: Summary): Report {
    const { latencyMs, transactions, throughputTps, stalled } = summary;
    const stall = duration(1000 * summary.longestStallSeconds);
    const figures: [string, string][] = [
      ["Throughput", `${amount(summary.throughputTps)} tps`],
      ["Mean latency", latency({ throughputTps, latencyMs: latencyMs.mean })],
      ["p99 latency", latency({ throughputTps, latencyMs: latencyMs.p99 })],
      ["Longest stall", stall],
      ["Final blocks", amount(summary.blocks)],
      ["Dropped", amount(transactions.dropped)],
      ["Switches", amount(summary.switches)],
      ["Safety violations", amount(summary.safetyViolations)],
    ];
    const alarm = stalled
      ? `The chain stalled: for ${stall}, transactions waited and none became final. At the end, ${amount(transactions.pending)} were waiting.`
      : undefined;
    return { simulation: { scenario, seed, figures, steps: this.steps, alarm } };
  }
}
