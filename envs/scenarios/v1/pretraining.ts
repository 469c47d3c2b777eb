// The deployments and objectives on which a policy is trained that must work on any scenario. None is one of the suite's.
import { InputError } from "../../../src/errors.js";
import { MAX_VARIANTS, type ScenarioInput } from "../../../src/scenario/schema.js";
import { createRandom, type Random, uniform } from "../../../src/sim/kernel/random.js";
import { between, pick, type Variant } from "../draws.js";
import { drawDeployments, type Ranges } from "./deployments.js";
import { allProtocolsBut, LARGE_MASK, realistic } from "./model.js";

const SMALL: Ranges = {
  nodes: [4, 12],
  mbps: [20, 10_000],
  megabytes: [0.02, 3],
  maxMegabytes: 8,
  regimeSeconds: [40, 250],
  calmChance: 0.15,
};

/** Loads at which the machines are the limit, and not the links. */
const HEAVY: Ranges = {
  ...SMALL,
  nodes: [4, 4],
  mbps: [3000, 10_000],
  megabytes: [10, 70],
  maxMegabytes: 140,
};

/** Between the two, where gossip and batches trade places. */
const BUSY: Ranges = {
  ...SMALL,
  nodes: [5, 11],
  mbps: [1000, 10_000],
  megabytes: [1.5, 10],
  maxMegabytes: 15,
  allEntries: true,
};

const LARGE: Ranges = {
  ...SMALL,
  nodes: [22, 108],
  mbps: [200, 3000],
  megabytes: [0.01, 0.06],
  maxMegabytes: 0.2,
};

/** Only here is every protocol open. Faults would send Ring to its fallback, and Snowman's polls are dear to simulate. */
const QUIET: Ranges = { ...SMALL, nodes: [4, 6], calmChance: 0.3, faultless: true, allEntries: true };

/** The general parts come first. The loaded ones after them cost more a step. */
export const [GENERAL_PARTS, LOADED_PARTS] = [16, 8];
const DEPLOYMENTS_PER_PART = 30;

/** The general parts that are not SMALL. */
const KINDS: Record<number, Ranges> = { 0: QUIET, 8: QUIET, 5: HEAVY, 10: LARGE, 13: HEAVY };

const kindOf = (part: number): Ranges =>
  part < GENERAL_PARTS ? (KINDS[part] ?? SMALL) : part % 2 === 0 ? BUSY : HEAVY;

function deploymentsOf(part: number, count = DEPLOYMENTS_PER_PART): Variant[] {
  const ranges = kindOf(part);
  const deployments = drawDeployments(`v1 pretraining ${part}`, count, ranges);
  return deployments.map(({ consensus, ...deployment }) => ({
    ...deployment,
    consensus: {
      ...consensus,
      ...((ranges === HEAVY || ranges === LARGE) && { dissemination: "batches" }),
      ...(ranges === HEAVY && { blockBytes: 64_000_000 }),
      ...(ranges === LARGE && {
        protocol: consensus?.protocol === "bullshark" ? "hotstuff" : consensus?.protocol,
        blockIntervalMs: 1000,
      }),
    },
  }));
}

/** The targets go from 400 ms to 6 s evenly on a log scale, in an order that has nothing to do with the kinds. */
function drawObjective(random: Random, part: number): object {
  const share =
    part < GENERAL_PARTS
      ? ((7 * part) % GENERAL_PARTS) / (GENERAL_PARTS - 1)
      : (((3 * part) % LOADED_PARTS) + 0.5) / LOADED_PARTS;
  const latencyTargetMs = Number((400 * 15 ** share).toPrecision(2));
  const weights = {
    scalability: between(random, 0.4, 0.9),
    decentralisation: between(random, 0.08, 0.4),
    security: between(random, 0.1, 0.4),
  };
  return {
    latencyTargetMs,
    ...(part % 4 === 3 && { weights }),
    ...(part % 5 === 1 && { serviceLevel: { p99Ms: between(random, 2, 5) * latencyTargetMs } }),
    ...(part === 9 && { prices: { switch: 0.1 } }),
    ...(part === 12 && { prices: { gigabyte: 0.1 } }),
  };
}

/** How a mempool fetches and stores shows only under load, so only the loaded parts vary that. */
function drawMempool(random: Random, part: number): ScenarioInput["mempool"] {
  const loaded = part >= GENERAL_PARTS;
  return {
    ...(uniform(random) < (loaded ? 0.5 : 0.3) && { propose: "received", acknowledgements: "none" }),
    ...(loaded && {
      fetch: pick(random, ["patient", "eager"] as const),
      connections: pick(random, ["shared", "own", "by-kind"] as const),
      readToVote: uniform(random) < 0.5,
    }),
  };
}

function maskOf(part: number): object {
  if (kindOf(part) === LARGE) return LARGE_MASK;
  if (part === 4)
    return {
      protocol: allProtocolsBut("ring", "snowman"),
      committeeShare: [1],
      selection: ["round-robin", "reputation"],
    };
  if (kindOf(part) === QUIET) return {};
  return { protocol: kindOf(part) === HEAVY ? allProtocolsBut("ring") : allProtocolsBut("ring", "snowman") };
}

/**
 * Scenarios for the environments of one vector env. A scenario has one objective, one mask and one mempool, so it takes
 * several to vary them. A larger number of `deployments` in each adds to those of a smaller one.
 */
export function pretrainingParts(deployments = DEPLOYMENTS_PER_PART): ScenarioInput[] {
  if (!Number.isInteger(deployments) || deployments < 1 || deployments > MAX_VARIANTS)
    throw new InputError(
      `Invalid number of deployments ${deployments}. Allowed: a whole number from 1 to ${MAX_VARIANTS}.`,
    );
  const random = createRandom(0, "v1 pretraining objectives");
  const length = GENERAL_PARTS + LOADED_PARTS;
  return Array.from({ length }, (_, part) =>
    realistic({
      name: `v1-pretraining ${part + 1} of ${length}`,
      stepSeconds: kindOf(part) === SMALL && part % 3 === 0 ? 10 : 5,
      collectMs: kindOf(part) === LARGE ? 500 : pick(random, [100, 200, 200]),
      nodes: kindOf(part).nodes[1],
      switching:
        part % 3 === 2
          ? { noticeSeconds: between(random, 1, 12), restartSeconds: between(random, 1, 8) }
          : {},
      mempool: drawMempool(random, part),
      variants: deploymentsOf(part, deployments),
      env: {
        reward: drawObjective(random, part),
        mask: maskOf(part),
        ...(part % 3 === 1 && { missing: { chance: between(random, 0.1, 0.4) } }),
      },
    }),
  );
}

export function pretraining(): ScenarioInput {
  const parts = [...Array(GENERAL_PARTS).keys()].filter(
    (part) => kindOf(part) !== LARGE && kindOf(part) !== QUIET,
  );
  return realistic({
    description: `One of ${parts.length * DEPLOYMENTS_PER_PART} deployments that are no part of the suite, for training a general policy.`,
    stepSeconds: 10,
    collectMs: 200,
    nodes: SMALL.nodes[1],
    variants: parts.flatMap((part) => deploymentsOf(part)),
    env: { mask: { protocol: allProtocolsBut("ring", "snowman") }, missing: { chance: 0.05 } },
  });
}
