import { stringify } from "csv-stringify/sync";
import { METRICS } from "./episode.js";
import type { Evaluation, ParetoSweep } from "./result.js";

/** Names are escaped so that a spreadsheet takes none for a formula. Numbers stay numbers. */
export function toCsv(rows: object[]): string {
  return stringify(rows, {
    header: true,
    cast: { string: (text) => (/^[=+\-@\t\r]/.test(text) ? `'${text}` : text), boolean: String },
  });
}

/** One row for each agent of each evaluation. */
export function summaryCsv(evaluations: Evaluation[]): string {
  return toCsv(
    evaluations.flatMap(({ env, scenario, agents, timing }) =>
      agents.map((agent, index) => ({
        env,
        scenario,
        agent: agent.name,
        episodes: agent.returns.length,
        mean: agent.mean,
        meanLow: agent.ci95[0],
        meanHigh: agent.ci95[1],
        iqm: agent.iqm,
        iqmLow: agent.iqmCi95[0],
        iqmHigh: agent.iqmCi95[1],
        difference: agent.difference?.mean,
        differenceLow: agent.difference?.ci95[0],
        differenceHigh: agent.difference?.ci95[1],
        gapClosed: agent.gapClosed?.mean,
        gapClosedLow: agent.gapClosed?.ci95[0],
        gapClosedHigh: agent.gapClosed?.ci95[1],
        ...Object.fromEntries(METRICS.map((key) => [key, agent[key]])),
        decisionMs: timing.decisionMs[index],
      })),
    ),
  );
}

/** One row for each episode of each agent. */
export function episodesCsv({ env, scenario, agents }: Evaluation): string {
  return toCsv(
    agents.flatMap(({ name, episodes }) =>
      episodes.map(({ protocolShare: _, ...episode }) => ({ env, scenario, agent: name, ...episode })),
    ),
  );
}

/** One row for each point of a sweep. */
export function paretoCsv({ env, scenario, points }: ParetoSweep): string {
  return toCsv(
    points.map(({ weights, action, ...point }) => ({
      env,
      scenario,
      scalabilityWeight: weights.scalability,
      decentralisationWeight: weights.decentralisation,
      securityWeight: weights.security,
      ...point,
      action,
    })),
  );
}
