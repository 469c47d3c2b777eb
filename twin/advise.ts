// Searches for better settings on a fitted scenario.
import { coordinateSearch } from "../agents/search/coordinate.js";
import { settingsOf } from "../envs/settings.js";
import { isMined } from "../src/core.js";
import type { Consensus, PatchInput, Scenario } from "../src/scenario/schema.js";
import { episodeSeed, episodeSeeds } from "../training/seeds.js";
import type { Fit } from "./fit.js";
import { scaleNetwork, significant } from "./mirror.js";
import { mean } from "./observe.js";
import { TUNABLE, type Tunable } from "./telemetry.js";
import type { Outcome, WhatIfRunner } from "./what-if.js";

/** The fit holds near the present settings, so one piece of advice moves a number at most fourfold. */
const FACTORS = [0.5, 2, 0.25, 4];
/** A real network has slow moments that the fit lacks, so a timeout stays this far above its slowest round. */
const TIMEOUT_MARGIN = 2;
/** A smaller gain in reward is not worth a change. */
const MIN_GAIN = 0.02;
const PASSES = 2;
const CHECK_SEEDS = 3;

type Change = Partial<Pick<Consensus, Tunable>>;
type Scorer = (change: Change) => Promise<number>;

export interface Advice {
  /** The newest block that it rests on. */
  height: number;
  /** The settings to change. Empty when the present ones should stay. */
  change: Change;
  /** The recommended configuration in full. */
  config: Consensus;
  /** What the simulator expects without the change, and with it. */
  present: Outcome;
  predicted: Outcome;
  /** The predicted reward less the present one. */
  gain: number;
}

export async function advise(
  runner: WhatIfRunner,
  fit: Fit,
  tunable: readonly Tunable[],
  seed: number,
): Promise<Advice> {
  const { scenario, paceMs, backlog, height } = fit;
  const run = (consensus: Change, seed: number, patch: PatchInput = {}): Promise<Outcome> =>
    runner.outcome({ scenario, paceMs, backlog, seed, patch: { ...patch, consensus } });
  const scorer = (patch?: PatchInput): Scorer =>
    memoised(async (change) => (await run(change, episodeSeed("tuning", seed), patch)).reward);
  const found = await search(fit, tunable, scorer(), scorer(stressPatch(scenario)));

  // The winner of a search was partly lucky, so its gain is measured on other seeds.
  const check = async (change: Change): Promise<Outcome[]> => {
    const outcomes: Outcome[] = [];
    for (const fresh of episodeSeeds("evaluation", seed, CHECK_SEEDS))
      outcomes.push(await run(change, fresh));
    return outcomes;
  };
  const kept = await check({});
  const changed = Object.keys(found).length > 0 ? await check(found) : kept;
  const [present, predicted] = [average(kept), average(changed)];
  const gain = predicted.reward - present.reward;
  if (gain > MIN_GAIN * present.reward && changed.every(({ reward }, i) => reward > kept[i].reward)) {
    return { height, change: found, config: { ...scenario.consensus, ...found }, present, predicted, gain };
  }
  return { height, change: {}, config: scenario.consensus, present, predicted: present, gain: 0 };
}

/** Twice the load on a network half as fast. */
function stressPatch({ network, workload }: Scenario): PatchInput {
  const { latencyScale, bandwidthMbps } = scaleNetwork(network, 1, 2);
  return {
    network: { latencyScale: Math.min(1000, 2 * latencyScale), bandwidthMbps },
    workload: { tps: Math.min(1e7, 2 * workload.tps) },
  };
}

function memoised(score: Scorer): Scorer {
  const scores = new Map<string, number>();
  return async (change) => {
    const key = JSON.stringify(change, [...TUNABLE]);
    const known = scores.get(key) ?? (await score(change));
    scores.set(key, known);
    return known;
  };
}

/** Improves one setting at a time. A change may not lose by a larger factor under stress than it gains today. */
async function search(
  fit: Fit,
  tunable: readonly Tunable[],
  score: Scorer,
  stressed: Scorer,
): Promise<Change> {
  const isSafe = async (change: Change): Promise<boolean> =>
    (await score(change)) * (await stressed(change)) >= (await score({})) * (await stressed({}));
  let best: Change = {};
  const lines = TUNABLE.filter((key) => tunable.includes(key)).map(
    (key) =>
      ({ [key]: _, ...others }: Change): Change[] => [
        others,
        ...candidates(fit, key).map((value) => ({ ...others, [key]: value })),
      ],
  );
  for (const [unchanged, ...changes] of coordinateSearch(
    () => best,
    lines,
    (_before, _after, passes) => passes < PASSES,
  )) {
    // Each changed setting has to earn its place, also against going back to the present value.
    best = unchanged;
    let bar = (1 + MIN_GAIN / 2) * (await score(unchanged));
    for (const change of changes) {
      const reward = await score(change);
      if (reward > bar && (await isSafe(change))) [best, bar] = [change, (1 + MIN_GAIN / 10) * reward];
    }
  }
  return best;
}

/** Other values of a setting, the nearest first. The scenario's action levels bound them. */
function candidates({ scenario, slowestRoundMs }: Fit, key: Tunable): (string | number)[] {
  const { actions } = settingsOf(scenario);
  const { consensus, workload } = scenario;
  const mined = isMined(consensus.protocol);
  if (key === "proposer") return actions.proposer.filter((value) => value !== consensus.proposer);
  // Blocks that were voted on tell nothing of hash rates, nor mined ones of latency.
  if (key === "protocol") {
    return actions.protocols.filter((name) => name !== consensus.protocol && isMined(name) === mined);
  }

  const present = consensus[key];
  const levels = key === "blockIntervalMs" && mined ? actions.nakamotoIntervalMs : actions[key];
  const floor = {
    blockBytes: workload.txBytes,
    blockIntervalMs: 0,
    timeoutMs: TIMEOUT_MARGIN * slowestRoundMs,
  }[key];
  const min = Math.min(present, Math.max(Math.min(...levels), Math.ceil(floor)));
  const max = Math.max(present, ...levels);
  const values = FACTORS.map((factor) => Math.min(max, Math.max(min, significant(factor * present, 3))));
  return [...new Set(values)].filter((value) => value !== present);
}

function average(outcomes: Outcome[]): Outcome {
  const of = (key: keyof Outcome): number => mean(outcomes, (outcome) => outcome[key]);
  return {
    reward: of("reward"),
    blockIntervalMs: of("blockIntervalMs"),
    throughputTps: of("throughputTps"),
    latencyMs: of("latencyMs"),
  };
}
