// What the benchmark's learners train, and for how long. The steps keep a learner within five minutes on two cores.
import { capacityOf } from "../src/scenario/merge.js";
import type { Scenario } from "../src/scenario/schema.js";
import type { TrainOptions } from "../training/train.js";
import { TRAIN_DEFAULTS } from "../training/train-defaults.js";
import { canFocus } from "./focus.js";

/** One training run. Each after the first starts from the one before. */
export interface Phase {
  learner: string;
  steps: number;
  options: Pick<TrainOptions, "from" | "envs" | "hyperparameters"> & { agent: string };
  /** Whether it trains on the hard variants alone. */
  focus?: boolean;
}

const isLarge = (scenario: Scenario): boolean => capacityOf(scenario) > 25;

/** A step costs more with every node. */
const usualSteps = (scenario: Scenario): number => (isLarge(scenario) ? 20_000 : 60_000);

/**
 * Fine-tuning and the trials after it, the latter in whole episodes for the audit. A step costs three times as much
 * on some of these as on others. By built-in name, as a file that extends one may cost far more.
 */
const TIMED = new Map([
  ["daily", [150_000, 19_200]],
  ["outages", [120_000, 19_200]],
  ["bandwidth", [50_000, 15_360]],
  ["partitions", [130_000, 19_200]],
  ["churn", [90_000, 19_200]],
  ["randomised", [51_200, TRAIN_DEFAULTS.envs]],
]);

function stepsOf(label: string, scenario: Scenario): number[] {
  const tuning = isLarge(scenario) ? 14_000 : 60_000;
  // No situation recurs among many variants, so there one step of the playbook only adds the guard.
  return TIMED.get(label) ?? [tuning, canFocus(scenario) ? TRAIN_DEFAULTS.envs : 19_200];
}

/** Small steps over many deployments, lest the policy fit the few that it last saw. */
const FOR_VARIANTS = {
  envs: 128,
  hyperparameters: {
    rolloutSteps: 1024,
    learningRate: 0.0005,
    criticSpeed: 4,
    headStart: 0.1,
    gamma: 0.8,
    lambda: 0.6,
    entropy: 0.03,
    delayCredit: 6,
  },
};

/** A large network affords too few steps for PPO to settle. Trials alone get further. */
const TRIALS_ONLY: Phase = {
  learner: "playbook",
  steps: 24_960,
  options: { agent: "playbook", from: "settings", hyperparameters: { auditShare: 0 } },
};

export const agentOf = (learner: string): string => (learner === "fine-tuned" ? "ppo" : learner);

function usualPhases(learner: string, label: string, scenario: Scenario): Phase[] {
  const [tuning, trials] = stepsOf(label, scenario);
  const fineTuning: Phase = {
    learner: "fine-tuned",
    steps: tuning,
    options: { agent: "ppo", from: "pretrained", ...(scenario.variants && FOR_VARIANTS) },
    focus: canFocus(scenario),
  };
  if (learner === "fine-tuned") return [fineTuning];
  if (learner !== "playbook") return [{ learner, steps: usualSteps(scenario), options: { agent: learner } }];
  if (isLarge(scenario) && !canFocus(scenario)) return [TRIALS_ONLY];
  return [fineTuning, { learner, steps: trials, options: { agent: learner } }];
}

/** `label` is the built-in name or the path. `total` steps are split in the usual proportion. */
export function phasesOf(learner: string, label: string, scenario: Scenario, total?: number): Phase[] {
  const phases = usualPhases(learner, label, scenario);
  const usual = phases.reduce((sum, { steps }) => sum + steps, 0);
  return phases.map((phase) => ({
    ...phase,
    steps: Math.max(1, Math.round((phase.steps * (total ?? usual)) / usual)),
  }));
}
