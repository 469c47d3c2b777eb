import { type Axis, linearAxis, shareOf } from "./chart.js";
import { ALARM, type Colours, tint } from "./colours.js";
import { type AgentResult, BASELINE, CEILING, type Estimate, type Evaluation } from "./data.js";
import { amount, change, duration, fixed, percent, plural, range, settings } from "./format.js";
import { at, type Content, type Html, html, legend, section, swatch, table } from "./html.js";

export const ranked = ({ agents }: Evaluation): AgentResult[] => agents.toSorted((a, b) => b.mean - a.mean);

/** The learner that a training run belongs to, or else the agent itself. */
export const groupOf = ({ groups }: Evaluation, name: string): string =>
  groups?.find(({ members }) => members.includes(name))?.name ?? name;

/** A learner's runs are numbered, since their folders differ only at the end. */
export function labelOf({ groups }: Evaluation, name: string): string {
  const group = groups?.find(({ members }) => members.includes(name));
  if (group === undefined) return name;
  return group.members.length > 1 ? `${group.name}, run ${group.members.indexOf(name) + 1}` : group.name;
}

export function agentName(evaluation: Evaluation, name: string, colours: Colours): Html {
  return html`<span class="name">${swatch(colours.agent(groupOf(evaluation, name)))}<span>${labelOf(evaluation, name)}</span></span>`;
}

export const figure = (estimate: Estimate, show: (value: number) => string): Html =>
  html`<b>${show(estimate.mean)}</b> <small>${range(estimate, show)}</small>`;

/** An estimate in figures, above a dot and its interval. `zero` is marked on the axis. */
export function intervalCell(estimate: Estimate, axis: Axis, colour: string, zero?: number): Html {
  const [low, high] = estimate.ci95.map((end) => shareOf(axis, end));
  return html`${figure(estimate, axis.label)}<div class="interval" style="color:${colour}">
    ${zero !== undefined && html`<i class="zero" style="left:${at(shareOf(axis, zero))}"></i>`}
    <i class="span" style="left:${at(low)};width:${at(high - low)}"></i>
    <i class="point" style="left:${at(shareOf(axis, estimate.mean))}"></i></div>`;
}

export const endsOf = (estimates: Estimate[]): number[] =>
  estimates.flatMap(({ mean, ci95 }) => [mean, ...ci95]);

/** The paired difference from the baseline, as a share of the baseline's return. */
function gainOf({ agents }: Evaluation, { difference }: AgentResult): Estimate | undefined {
  const baseline = agents.find(({ name }) => name === BASELINE);
  if (!difference || !baseline) return undefined;
  const scale = Math.abs(baseline.mean) || 1;
  return { mean: difference.relative, ci95: [difference.ci95[0] / scale, difference.ci95[1] / scale] };
}

/** Claims a win or a loss only where the interval excludes zero. */
export function claim(name: string, gain: Estimate): Html {
  const [low, high] = gain.ci95;
  const size = percent(Math.abs(gain.mean), 1);
  const who = html`<b>${name}</b>`;
  if (low === 0 && high === 0) return html`${who} scores the same as ${BASELINE}.`;
  if (low === high)
    return html`${who} differs from ${BASELINE} by ${change(gain.mean)}, with no interval to judge that by.`;
  const interval = `95% interval ${range(gain, change)}`;
  if (low > 0) return html`${who} beats ${BASELINE} by <b>${size}</b> (${interval}).`;
  if (high < 0) return html`${who} trails ${BASELINE} by <b>${size}</b> (${interval}).`;
  return html`${who} shows no clear difference from ${BASELINE}: ${change(gain.mean)} (${interval}).`;
}

/** Any agent but the two references. */
export const isContender = ({ name }: { name: string }): boolean => name !== BASELINE && name !== CEILING;

export function verdict(evaluation: Evaluation): Html {
  const best = ranked(evaluation).find(isContender) ?? ranked(evaluation)[0];
  const name = labelOf(evaluation, best.name);
  const gain = best.name === BASELINE ? undefined : gainOf(evaluation, best);
  const gap = best.gapClosed && best.name !== CEILING && best.gapClosed.mean > 0 && best.gapClosed.mean;
  const runs = evaluation.groups?.find(({ members }) => members.includes(best.name))?.members.length ?? 1;
  // The agent that was named first is likely the user's own, so its result is told even when it is not the best.
  const [first] = evaluation.agents;
  const firstGain = first !== best && isContender(first) && gainOf(evaluation, first);
  const forks = evaluation.agents.filter(({ safetyViolations }) => safetyViolations > 0);
  return html`<p class="verdict">
    ${gain ? claim(name, gain) : html`<b>${name}</b> has a mean return of <b>${fixed(best.mean)}</b>.`}
    ${gap && html`It closes <b>${percent(gap)}</b> of the gap to ${CEILING}.`}
    ${runs > 1 && `This is the best of its ${runs} training runs.`}
    ${firstGain && claim(labelOf(evaluation, first.name), firstGain)}</p>
    ${forks.length > 0 && html`<p class="alarm">Safety was violated under ${forks.map(({ name }) => labelOf(evaluation, name)).join("; ")}.</p>`}`;
}

export function ranking(evaluation: Evaluation, colours: Colours): Html {
  const agents = ranked(evaluation);
  const gains = agents.map((agent) => gainOf(evaluation, agent));
  const known = gains.filter((gain) => gain !== undefined);
  const showReturn = (value: number): string => fixed(value, evaluation.episodeSteps < 10 ? 2 : 1);
  const returnAxis = linearAxis(endsOf(agents), 10, showReturn);
  const gainAxis = linearAxis([0, ...endsOf(known)], 10, change);
  const hasGap = agents.some(({ gapClosed }) => gapClosed);
  const head = [
    "Agent",
    "Mean return",
    known.length > 0 && `Gain over ${BASELINE}`,
    "Interquartile mean",
    hasGap && "Gap closed",
  ];
  const rows = agents.map((agent, index) => {
    const colour = colours.agent(groupOf(evaluation, agent.name));
    const gain = gains[index];
    return [
      agentName(evaluation, agent.name, colours),
      intervalCell(agent, returnAxis, colour),
      gain && intervalCell(gain, gainAxis, colour, 0),
      figure({ mean: agent.iqm, ci95: agent.iqmCi95 }, showReturn),
      agent.gapClosed && figure(agent.gapClosed, percent),
    ].filter((_, column) => head[column]);
  });
  const action = agents.find(({ name }) => name === BASELINE)?.action;
  const note = [
    `A return is the sum of the rewards of ${plural(evaluation.episodeSteps, "step")}. `,
    evaluation.seeds.length > 1 ? "Ranges are 95% bootstrap intervals. " : "One episode gives no interval. ",
    known.length > 0 &&
      `Gains are paired by episode, so they can be clear where returns overlap. ${BASELINE} is the best constant action found${action ? `: ${settings(action)}` : ""}. `,
    hasGap && `The gap runs from it to ${CEILING}, which knows the future.`,
  ];
  return section("Ranking", note, table("ranking", head.filter(Boolean), rows));
}

/** What each agent did to the chain, in plain units. */
export function effects(evaluation: Evaluation, colours: Colours): Html {
  const baseline = evaluation.agents.find(({ name }) => name === BASELINE);
  const protocols = new Set(evaluation.agents.flatMap(({ protocolShare }) => Object.keys(protocolShare)));
  const rows = ranked(evaluation).map((agent): Content[] => {
    const against = (key: "throughputTps" | "latencyMs"): Content =>
      baseline &&
      baseline !== agent &&
      baseline[key] > 0 &&
      agent[key] > 0 &&
      html` <small>${change(agent[key] / baseline[key] - 1)}</small>`;
    const shares = [...protocols]
      .filter((name) => Object.hasOwn(agent.protocolShare, name))
      .map((name) => {
        const share = agent.protocolShare[name];
        return html`<i title="${name} ${percent(share)}" style="width:${at(share)};background:${tint(colours.protocol(name), 0.7)}"></i>`;
      });
    const decisionMs = evaluation.timing.decisionMs[evaluation.agents.indexOf(agent)] ?? null;
    return [
      agentName(evaluation, agent.name, colours),
      [`${amount(agent.throughputTps)} tps`, against("throughputTps")],
      [agent.throughputTps > 0 ? duration(agent.latencyMs) : "none final", against("latencyMs")],
      percent(agent.droppedShare, 1),
      fixed(agent.switches),
      agent.safetyViolations > 0 ? html`<b style="color:${ALARM}">${amount(agent.safetyViolations)}</b>` : 0,
      decisionMs !== null && (decisionMs < 0.01 ? "under 0.01 ms" : duration(decisionMs)),
      html`<div class="shares">${shares}</div>`,
    ];
  });
  const head = [
    "Agent",
    "Throughput",
    "Latency",
    "Dropped",
    "Switches",
    "Safety violations",
    "A decision",
    "Time by protocol",
  ];
  const note = `Means over all episodes. A switch is any change of protocol or parameters. Switches and violations are counted by the episode.${baseline ? ` Percentages in grey are changes from ${BASELINE}.` : ""}`;
  return section("On the chain", note, [
    table("effects", head, rows),
    legend([...protocols].map((name) => [swatch(tint(colours.protocol(name), 0.7), "box"), name])),
  ]);
}
