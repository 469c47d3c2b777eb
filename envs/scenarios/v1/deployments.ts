// Draws deployments and their troubles, for the families of v1. The ranges are judgements of what consortia run.
import type { ProfileName } from "../../../src/scenario/hardware.js";
import type { PatchInput } from "../../../src/scenario/schema.js";
import {
  below,
  createRandom,
  type Random,
  shuffled,
  uniform,
  weighted,
} from "../../../src/sim/kernel/random.js";
import { between, cutOff, pick, rounded, someNodes, type Variant } from "../draws.js";
import { AWS_RTT } from "./data.js";
import { SOFTWARE } from "./model.js";

/** Every test deployment has nodes in one of these, and no training deployment has. */
export const HELD_OUT_REGIONS = ["af-south-1", "ap-northeast-2", "ca-central-1", "eu-west-3", "sa-east-1"];

type Range = readonly [least: number, most: number];

export interface Ranges {
  nodes: Range;
  mbps: Range;
  /** The usual load, in megabytes of transactions a second. */
  megabytes: Range;
  /** No surge goes beyond this, since a step's cost follows its bytes. */
  maxMegabytes: number;
  regimeSeconds: Range;
  /** The chance that a deployment has no trouble at all. */
  calmChance: number;
  /** Whether troubles are only of load and latency. */
  faultless?: boolean;
  /** Whether clients use all nodes, which costs more to simulate. */
  allEntries?: boolean;
}

interface Deployment {
  nodes: number;
  mbps: number;
  /** Draws nodes for a fault: so few that any as many hold under a third of the stake. */
  victims: () => number[];
  /** The load at a multiple of the usual one. */
  load: (factor: number) => PatchInput;
}

const TROUBLES: [name: string, weight: number, draw: (random: Random, base: Deployment) => PatchInput][] = [
  ["surge", 5, (random, { load }) => load(between(random, 2, 10))],
  ["lull", 1, (random, { load }) => load(between(random, 0.1, 0.5))],
  ["outage", 4, (_, { victims }) => ({ faults: { crashed: victims().length } })],
  [
    "crash loop",
    1,
    (random, { victims }) => ({
      faults: {
        flaky: {
          count: victims().length,
          meanUpSeconds: between(random, 20, 100),
          meanDownSeconds: between(random, 5, 30),
        },
      },
    }),
  ],
  [
    "byzantine",
    2,
    (random, { victims }) => {
      const behaviour = pick(random, ["silent", "delay", "delay", "invalid", "equivocate"]);
      return { faults: { byzantine: victims().map((node) => ({ node, behaviour })) } };
    },
  ],
  [
    "leader flooded",
    2,
    (random, { mbps }) => ({
      faults: {
        flood:
          uniform(random) < 0.5
            ? { mbps: rounded(mbps * between(random, 1, 3)), intervalMs: 25 }
            : { mbps: between(random, 16, 200), junk: "messages", intervalMs: 25 },
      },
    }),
  ],
  ["detour", 2, (random) => ({ network: { latencyScale: between(random, 1.5, 4) } })],
  [
    "congestion",
    2,
    (random, { mbps }) => ({ network: { bandwidthMbps: rounded(mbps / between(random, 2, 10)) } }),
  ],
  ["minority cut off", 1, (_, { nodes, victims }) => cutOff(victims(), nodes)],
];

function drawTrouble(
  random: Random,
  base: Deployment,
  { faultless }: Ranges,
  index: number,
): PatchInput & { name: string } {
  const weights = TROUBLES.map(([name, weight]) =>
    faultless && !["surge", "lull", "detour"].includes(name) ? 0 : weight,
  );
  const [name, , draw] = TROUBLES[weighted(random, weights)];
  return { name: `${index + 1}: ${name}`, ...draw(random, base) };
}

/** Half of all deployments keep to one continent, as far as it has regions. */
function drawRegions(random: Random, nodes: number, heldOut: boolean): string[] {
  const usual = AWS_RTT.labels.filter((region) => !HELD_OUT_REGIONS.includes(region));
  const first = pick(random, heldOut ? HELD_OUT_REGIONS : usual);
  const others = shuffled(random, usual).filter((region) => region !== first);
  const rttMs = (region: string): number =>
    AWS_RTT.rttMs[AWS_RTT.labels.indexOf(first)][AWS_RTT.labels.indexOf(region)] ?? 0;
  if (uniform(random) < 0.5) others.sort((a, b) => rttMs(a) - rttMs(b));
  return [first, ...others.slice(0, 1 + below(random, Math.min(nodes - 1, 6)))];
}

/**
 * Stakes differ by up to the 25 times that Aptos's do, and in a small committee so little that no one node can halt it.
 * The list has an entry for each node of the family's largest deployment, as the format asks.
 */
function drawStake(random: Random, nodes: number, capacity: number): number[] {
  const most = Math.min(25, 1 + (nodes - 4) / 4);
  return Array.from({ length: capacity }, () => Math.round(between(random, 100, 100 * most)));
}

function tolerated(stake: number[]): number {
  let left = stake.reduce((sum, amount) => sum + amount) / 3;
  return stake
    .toSorted((a, b) => b - a)
    .findIndex((amount) => {
      left -= amount;
      return left <= 0;
    });
}

const PROFILES: ProfileName[] = [
  "aws-m5d.large",
  "aws-m5d.8xlarge",
  "gcp-t2d-standard-4",
  "gcp-t2d-standard-16",
];

function drawDeployment(random: Random, ranges: Ranges, heldOut: boolean): Variant {
  // A draw has two digits, which may take it past the end of its range.
  const nodes = Math.min(ranges.nodes[1], Math.round(between(random, ...ranges.nodes)));
  const mbps = between(random, ...ranges.mbps);
  const txBytes = between(random, 200, 2000);
  // Every node must take in every transaction, so no protocol carries more than a link does.
  const mostMegabytes = Math.min(ranges.maxMegabytes, (0.5 * mbps) / 8);
  const megabytes = Math.min(mostMegabytes / 2, between(random, ...ranges.megabytes));
  const tps = (factor: number): number =>
    rounded((1e6 * Math.min(mostMegabytes, factor * megabytes)) / txBytes);
  const stake =
    nodes > 20 || (nodes > 4 && uniform(random) < 0.4)
      ? drawStake(random, nodes, ranges.nodes[1])
      : undefined;
  const base: Deployment = {
    nodes,
    mbps,
    victims: () => someNodes(random, nodes).slice(0, stake ? tolerated(stake.slice(0, nodes)) : nodes),
    load: (factor) => ({ workload: { tps: tps(factor) } }),
  };
  const count = uniform(random) < ranges.calmChance ? 0 : 2 + below(random, 3);
  const troubles = Array.from({ length: count }, (_, index) => drawTrouble(random, base, ranges, index));
  return {
    nodes,
    ...(stake && { stake }),
    consensus: { ...pick(random, Object.values(SOFTWARE)), ...(stake && { hashRates: stake }) },
    network: { regions: drawRegions(random, nodes, heldOut), bandwidthMbps: mbps },
    machine: { profile: pick(random, PROFILES), ...(uniform(random) < 0.2 && { cores: 1 }) },
    workload: {
      tps: tps(1),
      txBytes,
      poolTransactions: Math.round(between(random, 10, 100) * tps(1)),
      entry: !ranges.allEntries && (nodes > 7 || uniform(random) < 0.3) ? [0, 1, 2] : "all",
    },
    ...(count > 0 && {
      regimes: {
        meanSeconds: between(random, ...ranges.regimeSeconds),
        choices: [{ name: "calm", weight: between(random, 1, 3) }, ...troubles],
      },
    }),
  };
}

/** Streams of different names give different deployments. */
export function drawDeployments(stream: string, count: number, ranges: Ranges, heldOut = false): Variant[] {
  const random = createRandom(0, stream);
  return Array.from({ length: count }, () => drawDeployment(random, ranges, heldOut));
}
