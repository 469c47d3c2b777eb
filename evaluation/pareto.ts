import type { TrilemmaTerms } from "../envs/types.js";
import { InputError } from "../src/errors.js";
import { worstCaveats } from "./episode.js";
import { type EpisodeOptions, Evaluator } from "./evaluate.js";
import { checkLearners, trainedRun } from "./learners.js";
import { EVALUATION_VERSION, type ParetoPoint, type ParetoSweep } from "./result.js";
import { withRunner } from "./runner.js";

const TERMS = ["scalability", "decentralisation", "security"] as const;

export interface ParetoOptions extends EpisodeOptions {
  /** Default `best-fixed`. Only an agent that is tuned or trained follows the weights. */
  agents?: string[];
  /** Learners to train for each set of weights, for `steps` steps, in folders under `out`. */
  training?: { learners: string[]; steps: number; out: string };
  /** The weights are multiples of one over this; default 3. */
  divisions?: number;
}

/** Every way to share a weight of 1 among the terms, in equal parts. */
export function weightGrid(divisions: number): TrilemmaTerms[] {
  const grid: TrilemmaTerms[] = [];
  // Without any weight on scalability, a chain that commits nothing would do.
  for (let s = divisions; s > 0; s--)
    for (let d = divisions - s; d >= 0; d--)
      grid.push({
        scalability: s / divisions,
        decentralisation: d / divisions,
        security: (divisions - s - d) / divisions,
      });
  return grid;
}

export const dominates = (a: TrilemmaTerms, b: TrilemmaTerms): boolean =>
  TERMS.every((term) => a[term] >= b[term]) && TERMS.some((term) => a[term] > b[term]);

/** Tunes or trains agents under each set of reward weights, and measures the three terms on unseen episodes. */
export function paretoSweep(options: ParetoOptions): Promise<ParetoSweep> {
  const { agents = ["best-fixed"], training, divisions = 3 } = options;
  return withRunner(options, async (runner) => {
    if (!Number.isInteger(divisions) || divisions < 1 || divisions > 20)
      throw new InputError(`Invalid divisions: ${divisions}. Allowed: a whole number from 1 to 20.`);
    const learners = training?.learners ?? [];
    await checkLearners(learners);
    const base = new Evaluator(runner, options);
    await base.check(agents);
    const { scenario, id: env, settings } = base.env;
    const points: Omit<ParetoPoint, "onFront">[] = [];
    for (const weights of weightGrid(divisions)) {
      const weighted = { ...scenario, env: { ...scenario.env, reward: { ...settings.reward, weights } } };
      const evaluator = new Evaluator(runner, { ...options, scenario: weighted });
      const named = agents.map((agent) => [agent, agent]);
      for (const learner of learners)
        if (training)
          named.push([learner, await trainedRun(evaluator, learner, 1, { ...options, ...training })]);
      for (const [agent, name] of named) {
        const [result] = evaluator.result([await evaluator.evaluate(name)]).agents;
        const { action, scalability, decentralisation, security, throughputTps, latencyMs } = result;
        points.push({
          agent,
          weights,
          action,
          scalability,
          decentralisation,
          security,
          throughputTps,
          latencyMs,
          ...worstCaveats([result]),
        });
      }
    }
    const inside = points.filter((point) => !point.outsideActionSpace);
    return {
      version: EVALUATION_VERSION,
      env,
      scenario: base.label,
      seeds: base.seeds,
      points: points.map((point) => ({
        ...point,
        onFront: inside.includes(point) && !inside.some((other) => dominates(other, point)),
      })),
    };
  });
}
