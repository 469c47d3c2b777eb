// Tabular Q-learning (Watkins, 1989) on a few binned features. A row holds a value for each level of each
// dimension, not for each combination, which no run could fill. With one dimension it is the textbook rule.

import { z } from "zod";
import { InputError } from "../../src/errors.js";
import { strict, validate } from "../../src/scenario/validate.js";
import { mean, splitRows } from "../floats.js";
import { rowOf, stateKey, type Table, tableKind, tableSchema } from "../models.js";
import type { Model } from "../policy.js";
import { featureIndex, levelCounts, signatureOf } from "../spaces.js";
import {
  discount,
  epsilonAt,
  explorationShape,
  explore,
  fraction,
  type Learner,
  type LearnerContext,
  type Transitions,
} from "./learner.js";

export const qLearningSettings = strict({
  features: z
    .array(z.string())
    .max(16)
    .default(["arrivalTps", "silentShare", "rttMs"])
    .describe("The features that make up a state"),
  bins: z.int().min(1).max(100).default(4).describe("Equal bins over the range of each feature"),
  warmupSteps: z.int().min(1).max(1e6).default(2000).describe("Random steps that find those ranges"),
  stepSize: fraction.default(0.01).describe("Least step towards a target; the first visits take larger ones"),
  gamma: discount.default(0.5).describe("Discount; low, since an action shows its worth in a few steps"),
  ...explorationShape,
});
export type QLearningSettings = z.output<typeof qLearningSettings>;

const savedSchema = z.object({ table: tableSchema, visits: tableSchema.shape.rows });

export class QLearning implements Learner {
  readonly envsPerSeed = 1;
  private readonly counts: number[];
  private table: Table;
  private visits: Table["rows"] = {};
  /** The steps that wait for the bins to be set. */
  private warmup: Transitions[] | undefined = [];
  private epsilon = 1;

  constructor(
    private readonly context: LearnerContext,
    private readonly settings: QLearningSettings,
  ) {
    const bins = settings.features.map((name) => ({
      feature: featureIndex(context.observationSpace, name),
      edges: [],
    }));
    this.counts = levelCounts(context.actionSpace);
    this.table = {
      kind: "table",
      bins,
      rows: {},
      fallback: this.counts.flatMap((count) => Array(count).fill(0)),
    };
  }

  act(observations: Float32Array, progress: number): Int32Array {
    this.epsilon = this.warmup ? 1 : epsilonAt(progress, this.settings);
    const actions = splitRows(observations, this.context.envs).flatMap((observation) => {
      const best = tableKind.act(this.table, observation, this.context);
      return explore(best, this.counts, this.epsilon, this.context.rng);
    });
    return Int32Array.from(actions);
  }

  learn(step: Transitions): void {
    if (!this.warmup) {
      this.update(step);
      return;
    }
    this.warmup.push(step);
    if (this.warmup.length * this.context.envs < this.settings.warmupSteps) return;
    const seen = this.warmup.flatMap(({ observations }) => splitRows(observations, this.context.envs));
    const { bins } = this.settings;
    for (const bin of this.table.bins) {
      const values = Float32Array.from(seen, (observation) => observation[bin.feature]).sort();
      const [min, max] = [values[0], values[values.length - 1]];
      bin.edges = Array.from({ length: bins - 1 }, (_, i) => min + ((max - min) * (i + 1)) / bins);
    }
    for (const waiting of this.warmup) this.update(waiting);
    this.warmup = undefined;
  }

  private update({ observations, actions, rewards, nextObservations, terminated }: Transitions): void {
    const { table, counts } = this;
    const { gamma, stepSize } = this.settings;
    const next = splitRows(nextObservations, this.context.envs);
    splitRows(observations, this.context.envs).forEach((observation, env) => {
      // Only termination ends the future. A truncated step is an ordinary one.
      const target = rewards[env] + (terminated[env] ? 0 : gamma * this.bestValue(next[env]));
      const key = stateKey(table.bins, observation);
      table.rows[key] ??= table.fallback.slice();
      this.visits[key] ??= table.fallback.map(() => 0);
      let start = 0;
      counts.forEach((count, head) => {
        const cell = start + actions[env * counts.length + head];
        const size = Math.max(stepSize, (++this.visits[key][cell]) ** -0.7);
        table.rows[key][cell] += size * (target - table.rows[key][cell]);
        table.fallback[cell] += stepSize * (target - table.fallback[cell]);
        start += count;
      });
    });
  }

  /** Each dimension has its own estimate of the best action's value. */
  private bestValue(observation: Float32Array): number {
    const values = rowOf(this.table, observation).slice();
    return mean(this.counts.map((count) => Math.max(...values.splice(0, count))));
  }

  diagnostics(): Record<string, number> {
    return { epsilon: this.epsilon, states: Object.keys(this.table.rows).length };
  }

  model(): Model {
    return this.table;
  }

  save(): unknown {
    return { table: this.table, visits: this.visits };
  }

  restore(saved: unknown): void {
    const { table, visits } = validate(savedSchema, saved, "checkpoint");
    if (![table, { ...table, rows: visits }].every((part) => tableKind.fits(part, signatureOf(this.context))))
      throw new InputError("The checkpoint's table does not fit the environment's spaces.");
    this.table = table;
    this.visits = visits;
    if (Object.keys(table.rows).length > 0) this.warmup = undefined;
  }
}
