import { GENERAL_PARTS, LOADED_PARTS } from "../../../envs/scenarios/v1/pretraining.js";
import type { FitSettings } from "./fit.js";
import type { Recipe, Round } from "./pretrain.js";

/** In each part. With so many, few are met twice, and the policy cannot learn them by heart. */
export const DEPLOYMENTS = 300;

const EXPLORER: FitSettings = {
  stack: 4,
  hidden: [64, 64],
  updates: 2000,
  learningRate: 0.002,
  weightDecay: 0.5,
  temperature: 0.02,
  focus: 0.3,
  horizonSteps: 25,
  missingShare: 0.3,
  inputNoise: 1,
  margin: 0.005,
  // What a sticky proposer costs in decentralisation takes longer to show than a trial lasts.
  margins: { proposer: 0.08 },
  hysteresis: 0.004,
};

const TRIALS = {
  stack: EXPLORER.stack,
  holdSeconds: 45,
  trialsPerEpisode: 2,
  maxGapSeconds: 40,
  maskedShare: 0.2,
};

/** Short rounds while the policy is poor, then full ones on the general parts, and then on the loaded ones. */
const rounds = (general: number, loaded: number): Round[] => [
  ...[16, 32, 48, 96, ...Array<number>(general).fill(192)].map(
    (episodes): Round => ({ episodes, envs: [0, GENERAL_PARTS] }),
  ),
  ...Array<Round>(loaded).fill({ episodes: 96, envs: [GENERAL_PARTS, GENERAL_PARTS + LOADED_PARTS] }),
];

/** How the shipped policies are trained. */
export const RECIPES = {
  "Trilemma-v1": {
    ...TRIALS,
    rounds: rounds(20, 12),
    branches: 8,
    // Most changes of the block size make no difference, and those of the proposer seldom gain.
    changeWeights: {
      protocol: 5,
      dissemination: 3,
      timeoutMs: 1.5,
      selection: 1.5,
      blockBytes: 0.5,
      proposer: 0.7,
    },
    explorer: EXPLORER,
    fit: EXPLORER,
  },
  "Switch-v1": {
    ...TRIALS,
    rounds: rounds(6, 6),
    branches: 7,
    changeWeights: {},
    explorer: EXPLORER,
    fit: EXPLORER,
  },
} satisfies Record<string, Recipe>;
