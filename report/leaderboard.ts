import { linearAxis } from "./chart.js";
import { ALARM, type Colours, tint } from "./colours.js";
import { BASELINE, CEILING, type Estimate, type Leaderboard } from "./data.js";
import { change, percent, plural, range } from "./format.js";
import { type Html, html, section, swatch, table } from "./html.js";
import { claim, endsOf, figure, intervalCell, isContender } from "./ranking.js";

const GAIN = "#2ca58d";
/** A gain of this size gets the full colour. */
const LARGE_GAIN = 0.25;

function heat(gain: Estimate | undefined): Html | undefined {
  if (gain === undefined) return undefined;
  const [low, high] = gain.ci95;
  const clear = low < high && (low > 0 || high < 0);
  const strength = clear ? 0.12 + 0.45 * Math.min(1, Math.abs(gain.mean) / LARGE_GAIN) : 0;
  return html`<div class="heat" title="${range(gain, change)}"
    style="background:${tint(gain.mean > 0 ? GAIN : ALARM, strength)}">${change(gain.mean)}</div>`;
}

export function leaderboard({ overall, scenarios }: Leaderboard, colours: Colours): Html {
  const named = (agent: string): Html =>
    html`<span class="name">${swatch(colours.agent(agent))}<span>${agent}</span></span>`;
  const axis = linearAxis([0, ...endsOf(overall.map(({ gain }) => gain))], 10, change);
  const best = overall.find(({ agent }) => isContender({ name: agent }));
  const rows = overall.map(({ agent, gain, gapClosed, wins, losses }) => [
    named(agent),
    intervalCell(gain, axis, colours.agent(agent), 0),
    gapClosed ? figure(gapClosed, percent) : html`<small>no gap</small>`,
    wins,
    losses,
  ]);
  const cells = overall
    .filter(({ agent }) => agent !== BASELINE)
    .map(({ agent }) => [
      named(agent),
      ...scenarios.map(({ standings }) => heat(standings.find((row) => row.agent === agent)?.gain)),
    ]);
  return html`${best && html`<p class="verdict">Over ${plural(scenarios.length, "scenario")}, ${claim(best.agent, best.gain)}</p>`}
    ${section(
      "Leaderboard",
      `Means over the scenarios, with 95% bootstrap intervals. The gap runs from ${BASELINE} to ${CEILING}, and counts where it exceeds 2%. A win or a loss is clear when its interval excludes zero.`,
      table("ranking", ["Agent", `Gain over ${BASELINE}`, "Gap closed", "Clear wins", "Clear losses"], rows),
    )}
    ${section(
      "Gain by scenario",
      `Return against that of ${BASELINE}, which is tuned for each scenario. Only clear wins and losses are coloured.`,
      table("matrix", ["Agent", ...scenarios.map(({ scenario }) => scenario)], cells),
    )}`;
}
