import { meanMetrics } from "./episode.js";
import type { AgentResult, Estimate, Evaluation, Metrics } from "./result.js";
import { bootstrap, hasGap, mean, meanAt, meanOfRuns, type Resample, shareOfGap } from "./statistics.js";

/** One scenario of a benchmark. */
export interface ScenarioResult extends Evaluation {
  /** The agents that are one row: a learner has a run for each training seed. */
  groups: { name: string; members: string[] }[];
  /** By row: its returns, and those when only one part of its actions is taken, and the rest is that of `best-fixed`. */
  ablations: { name: string; both: number[]; protocolOnly: number[]; parametersOnly: number[] }[];
}

export interface Standing extends Estimate, Metrics {
  agent: string;
  /** The mean return of each training run. */
  runs: number[];
  /** The paired difference from `best-fixed`, over the latter's mean. */
  gain: Estimate;
  gapClosed: Estimate | null;
  /** Relative changes from `best-fixed`. */
  throughputChange: number;
  latencyChange: number;
  /** The part of `gain` that comes from changing protocol. Null where it was not measured. */
  gainFromProtocol: number | null;
}

export interface Overall {
  agent: string;
  /** Mean over all scenarios. */
  gain: Estimate;
  /** Mean over the scenarios whose gap exceeds 2 %. */
  gapClosed: Estimate | null;
  /** Scenarios where the interval of the gain lies wholly above zero, and wholly below. */
  wins: number;
  losses: number;
}

export interface Leaderboard {
  scenarios: { scenario: string; standings: Standing[] }[];
  /** Best first. */
  overall: Overall[];
}

/** A row's statistics as functions of a resample, which draws training runs as well as episodes. */
function statisticsOf({ agents, groups }: ScenarioResult, name: string) {
  const find = (wanted: string): AgentResult[] => agents.filter((agent) => agent.name === wanted);
  const members = groups
    .filter((group) => group.name === name)
    .flatMap((group) => group.members.flatMap(find));
  const runs = members.map(({ returns }) => returns);
  const [fixed] = find("best-fixed");
  const floor = fixed.returns;
  const ceiling = find("clairvoyant").at(0)?.returns;
  return {
    members,
    fixed,
    score: (resample: Resample) => meanOfRuns(runs, resample(floor.length), resample),
    gain: (resample: Resample) => {
      const episodes = resample(floor.length);
      return (meanOfRuns(runs, episodes, resample) - meanAt(floor, episodes)) / (mean(floor) || 1);
    },
    gap:
      ceiling && hasGap(floor, ceiling)
        ? [(resample: Resample) => shareOfGap(runs, floor, ceiling, resample)]
        : [],
  };
}

function standing(result: ScenarioResult, agent: string): Standing {
  const { members, fixed, score, gain, gap } = statisticsOf(result, agent);
  const episodes = result.seeds.length;
  const metrics = meanMetrics(members.flatMap((member) => member.episodes));
  // Changing protocol is worth one amount alone and another on top of the parameters. This is their mean.
  const split = result.ablations.find(({ name }) => name === agent);
  const fromProtocol =
    split && (mean(split.protocolOnly) - fixed.mean + mean(split.both) - mean(split.parametersOnly)) / 2;
  return {
    agent,
    ...bootstrap(episodes, score),
    runs: members.map((member) => member.mean),
    gain: bootstrap(episodes, gain),
    gapClosed: gap.length > 0 ? bootstrap(episodes, gap[0]) : null,
    throughputChange: (metrics.throughputTps - fixed.throughputTps) / (fixed.throughputTps || 1),
    latencyChange: (metrics.latencyMs - fixed.latencyMs) / (fixed.latencyMs || 1),
    gainFromProtocol: fromProtocol === undefined ? null : fromProtocol / (fixed.mean || 1),
    ...metrics,
  };
}

/** Ranks the agents of scenarios that all hold the same rows, `best-fixed` among them. */
export function leaderboard(results: ScenarioResult[]): Leaderboard {
  const agents = results[0].groups.map(({ name }) => name);
  const scenarios = results.map((result) => ({
    scenario: result.scenario,
    standings: agents.map((agent) => standing(result, agent)),
  }));
  const average = (statistics: ((resample: Resample) => number)[]): Estimate =>
    bootstrap(results[0].seeds.length, (resample) => mean(statistics.map((of) => of(resample))));
  const overall = agents.map((agent, row): Overall => {
    const statistics = results.map((result) => statisticsOf(result, agent));
    const gaps = statistics.flatMap(({ gap }) => gap);
    const intervals = scenarios.map(({ standings }) => standings[row].gain.ci95);
    return {
      agent,
      gain: average(statistics.map(({ gain }) => gain)),
      gapClosed: gaps.length > 0 ? average(gaps) : null,
      wins: intervals.filter(([low]) => low > 0).length,
      losses: intervals.filter(([, high]) => high < 0).length,
    };
  });
  return { scenarios, overall: overall.sort((a, b) => b.gain.mean - a.gain.mean) };
}
