import { estimateGrid, meanGrid, ratioGrid } from "./crossed.js";
import { meanMetrics, worstCaveats } from "./episode.js";
import { inRankOrder } from "./rank.js";
import type { AgentResult, Caveats, Estimate, Evaluation, Metrics } from "./result.js";
import { differences, hasGap, mean } from "./statistics.js";

/** One scenario of a benchmark. */
export interface ScenarioResult extends Evaluation {
  /** The agents that are one row: a learner has a run for each training seed. */
  groups: { name: string; members: string[] }[];
  /** By row: its returns, and those when only one part of its actions is taken, and the rest is that of `best-fixed`. */
  ablations: { name: string; both: number[]; protocolOnly: number[]; parametersOnly: number[] }[];
}

export interface Standing extends Estimate, Metrics, Caveats {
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

export interface Overall extends Caveats {
  agent: string;
  /** Mean over all scenarios. */
  gain: Estimate;
  /** Mean over the scenarios whose gap exceeds 2 %. */
  gapClosed: Estimate | null;
  /** Scenarios where the interval of the gain lies wholly above zero, and wholly below. None is won outside the action space. */
  wins: number;
  losses: number;
}

export interface Leaderboard {
  scenarios: { scenario: string; standings: Standing[] }[];
  /** Best first. Agents that left the action space in any scenario follow, unranked. */
  overall: Overall[];
}

/** A row's statistics by training run and episode. */
function statisticsOf({ agents, groups }: ScenarioResult, name: string) {
  const find = (wanted: string): AgentResult[] => agents.filter((agent) => agent.name === wanted);
  const members = groups
    .filter((group) => group.name === name)
    .flatMap((group) => group.members.flatMap(find));
  const runs = members.map(({ returns }) => returns);
  const [fixed] = find("best-fixed");
  const floor = fixed.returns;
  const ceiling = find("clairvoyant").at(0)?.returns;
  const gains = runs.map((returns) => differences(returns, floor));
  return {
    members,
    fixed,
    score: runs,
    gain: ratioGrid(gains, floor),
    gap: ceiling && hasGap(floor, ceiling) ? ratioGrid(gains, differences(ceiling, floor)) : undefined,
  };
}

function standing(result: ScenarioResult, agent: string): Standing {
  const { members, fixed, score, gain, gap } = statisticsOf(result, agent);
  const episodes = members.flatMap((member) => member.episodes);
  const metrics = meanMetrics(episodes);
  // Changing protocol is worth one amount alone and another on top of the parameters. This is their mean.
  const split = result.ablations.find(({ name }) => name === agent);
  const fromProtocol =
    split && (mean(split.protocolOnly) - fixed.mean + mean(split.both) - mean(split.parametersOnly)) / 2;
  return {
    agent,
    ...estimateGrid(score),
    runs: members.map((member) => member.mean),
    gain: estimateGrid(gain),
    gapClosed: gap ? estimateGrid(gap) : null,
    throughputChange: (metrics.throughputTps - fixed.throughputTps) / (fixed.throughputTps || 1),
    latencyChange: (metrics.latencyMs - fixed.latencyMs) / (fixed.latencyMs || 1),
    gainFromProtocol: fromProtocol === undefined ? null : fromProtocol / (fixed.mean || 1),
    ...metrics,
    ...worstCaveats(episodes),
  };
}

/** Ranks the agents of scenarios that all hold the same rows, `best-fixed` among them. */
export function leaderboard(results: ScenarioResult[]): Leaderboard {
  const agents = results[0].groups.map(({ name }) => name);
  const scenarios = results.map((result) => ({
    scenario: result.scenario,
    standings: agents.map((agent) => standing(result, agent)),
  }));
  const overall = agents.map((agent, row): Overall => {
    const statistics = results.map((result) => statisticsOf(result, agent));
    const gaps = statistics.flatMap(({ gap }) => (gap ? [gap] : []));
    const standings = scenarios.map(({ standings }) => standings[row]);
    // One episode gives no interval, and so nothing clear.
    const judged = results[0].seeds.length > 1 ? standings : [];
    return {
      agent,
      gain: estimateGrid(meanGrid(statistics.map(({ gain }) => gain))),
      gapClosed: gaps.length > 0 ? estimateGrid(meanGrid(gaps)) : null,
      wins: judged.filter(({ gain, outsideActionSpace }) => gain.ci95[0] > 0 && !outsideActionSpace).length,
      losses: judged.filter(({ gain }) => gain.ci95[1] < 0).length,
      ...worstCaveats(standings),
    };
  });
  return { scenarios, overall: inRankOrder(overall, ({ gain }) => gain.mean) };
}
