// A range of seeds, fuzzed on one thread. The default export is the entry of a worker.
import { loadPlugin } from "../core.js";
import { addCoverage, type Coverage, coverageOf, createCoverage } from "./coverage.js";
import { drawScenario } from "./draw.js";
import type { Checking } from "./fault-models.js";
import { type Finding, runTrial } from "./trial.js";

export interface SeedRange extends Checking {
  seed: number;
  runs: number;
  protocols: readonly string[];
  /** It ends early at this many failures. */
  maxFailures: number;
}

export interface FuzzResult {
  runs: number;
  blocks: number;
  messages: number;
  failures: Finding[];
  /** Forks of final blocks under probable finality, which are no failures. */
  reversals: { runs: number; forks: number };
  coverage: Coverage;
}

export const createResult = (): FuzzResult => ({
  runs: 0,
  blocks: 0,
  messages: 0,
  failures: [],
  reversals: { runs: 0, forks: 0 },
  coverage: createCoverage(),
});

export function addResult(total: FuzzResult, more: FuzzResult): void {
  total.runs += more.runs;
  total.blocks += more.blocks;
  total.messages += more.messages;
  total.failures.push(...more.failures);
  total.reversals.runs += more.reversals.runs;
  total.reversals.forks += more.reversals.forks;
  addCoverage(total.coverage, more.coverage);
}

function fuzzSeed(seed: number, protocols: readonly string[], checking: Checking): FuzzResult {
  // Drawn timeouts may be so short that each block takes many rounds, and such a chain is slow but live.
  const trial = runTrial(drawScenario(seed, protocols, checking), seed, { patient: true });
  const { failure, reversals, finals, messages } = trial;
  return {
    runs: 1,
    blocks: finals.length,
    messages,
    failures: failure ? [failure] : [],
    reversals: { runs: Math.sign(reversals), forks: reversals },
    coverage: coverageOf(trial),
  };
}

export function fuzzRange({ seed, runs, protocols, maxFailures, lies }: SeedRange): FuzzResult {
  const result = createResult();
  while (result.runs < runs && result.failures.length < maxFailures) {
    addResult(result, fuzzSeed(seed + result.runs, protocols, { lies }));
  }
  return result;
}

export type WorkerRange = SeedRange & { plugins: string[] };

export async function onWorker(range: WorkerRange): Promise<FuzzResult> {
  for (const plugin of range.plugins) await loadPlugin(plugin);
  return fuzzRange(range);
}
