// The headline of a result, in the same words on the page and in the terminal.
import { gainOf, isContender, labelOf, OUTSIDE, ranked } from "./agents.js";
import { changes, type Pair } from "./changes.js";
import {
  type AgentResult,
  BASELINE,
  type Caveats,
  CEILING,
  type Estimate,
  type Evaluation,
  type Leaderboard,
  type Outcome,
} from "./data.js";
import { change, duration, fixed, percent, plural, range } from "./format.js";

type Paragraph = (string | { strong: string })[];

export interface Verdict {
  paragraphs: Paragraph[];
  /** What the reader must know before trusting any figure. */
  alarms: string[];
}

/** Claims a win or a loss only where the interval excludes zero. */
function claim(name: string, gain: Estimate): Paragraph {
  const [low, high] = gain.ci95;
  const who = { strong: name };
  if (low === 0 && high === 0) return [who, ` scores the same as ${BASELINE}.`];
  if (low === high)
    return [
      who,
      ` differs from ${BASELINE} by ${change(gain.mean)} in return, with no interval to judge that by.`,
    ];
  const interval = `in return (95% interval ${range(gain, change)}).`;
  if (low <= 0 && high >= 0)
    return [who, ` shows no clear difference from ${BASELINE}: ${change(gain.mean)} ${interval}`];
  const size = { strong: percent(Math.abs(gain.mean), 1) };
  return [who, ` ${low > 0 ? "beats" : "trails"} ${BASELINE} by `, size, ` ${interval}`];
}

const trade = (pairs: Pair[]): Paragraph[] =>
  changes(pairs).map(({ side, text }) => [{ strong: `${side}:` }, ` ${text}`]);

/** Rows of one name, such as an agent's in several scenarios, are told of once. */
export function alarmsOf(rows: [name: string, outcome: Outcome][]): string[] {
  const namesWith = (fault: (outcome: Outcome) => unknown): [string, Caveats[]][] => {
    const found = rows.filter(([, outcome]) => fault(outcome));
    const names = [...new Set(found.map(([name]) => name))];
    return names.map((name) => [
      name,
      found.filter(([other]) => other === name).map(([, outcome]) => outcome),
    ]);
  };
  const outside = namesWith((outcome) => outcome.outsideActionSpace).map(([name, all]) => {
    const settings = [...new Set(all.flatMap(({ outsideSettings = [] }) => outsideSettings))].join(", ");
    return `${name} acted ${OUTSIDE}${settings && ` (${settings})`}. ${BASELINE} is confined to that space, so ${name} is not ranked.`;
  });
  const stalls = namesWith((outcome) => outcome.stalled).map(([name, all]) => {
    const seconds = Math.max(...all.map(({ longestStallSeconds = 0 }) => longestStallSeconds));
    return `${name} for up to ${duration(1000 * seconds)}`;
  });
  const forks = namesWith((outcome) => outcome.safetyViolations).map(([name]) => name);
  return [
    ...outside,
    ...(stalls.length > 0 ? [`The chain stalled under ${stalls.join("; ")}.`] : []),
    ...(forks.length > 0 ? [`Safety was violated under ${forks.join("; ")}.`] : []),
  ];
}

function agentVerdict(evaluation: Evaluation, agent: AgentResult, isBest: boolean): Paragraph[] {
  const { agents, groups, scenario } = evaluation;
  const name = labelOf(evaluation, agent.name);
  const baseline = agents.find(({ name }) => name === BASELINE);
  const gain = gainOf(evaluation, agent);
  if (!baseline || !gain || agent.name === BASELINE)
    return isBest ? [[{ strong: name }, " has a mean return of ", { strong: fixed(agent.mean) }, "."]] : [];
  const lead = claim(name, gain);
  const gap = agent.gapClosed?.mean ?? 0;
  if (gap > 0 && agent.name !== CEILING)
    lead.push(" It closes ", { strong: percent(gap) }, ` of the gap to ${CEILING}.`);
  const runs = groups?.find(({ members }) => members.includes(agent.name))?.members.length ?? 1;
  if (isBest && runs > 1) lead.push(` This is the best of its ${runs} training runs.`);
  return [lead, ...trade([{ scenario, own: agent, baseline }])];
}

export function evaluationVerdict(evaluation: Evaluation): Verdict {
  const inside = ranked(evaluation).filter((agent) => !agent.outsideActionSpace);
  const best = inside.find(isContender) ?? inside.at(0);
  // The agent that was named first is likely the user's own, so its result is told even when it is not the best.
  const [first] = evaluation.agents;
  const told = inside.filter((agent) => agent === best || (agent === first && isContender(first)));
  return {
    paragraphs: told.flatMap((agent) => agentVerdict(evaluation, agent, agent === best)),
    alarms: alarmsOf(evaluation.agents.map((agent) => [labelOf(evaluation, agent.name), agent])),
  };
}

export function leaderboardVerdict({ overall, scenarios }: Leaderboard): Verdict {
  const alarms = alarmsOf(
    scenarios.flatMap(({ standings }) => standings.map((row): [string, Outcome] => [row.agent, row])),
  );
  const best = overall.find((row) => isContender({ name: row.agent }) && !row.outsideActionSpace);
  if (!best) return { paragraphs: [], alarms };
  const pairs = scenarios.flatMap(({ scenario, standings }) => {
    const [own, baseline] = [best.agent, BASELINE].map((name) =>
      standings.find(({ agent }) => agent === name),
    );
    return own && baseline ? { scenario, own, baseline } : [];
  });
  const lead = [`Over ${plural(scenarios.length, "scenario")}, `, ...claim(best.agent, best.gain)];
  return { paragraphs: [lead, ...trade(pairs)], alarms };
}
