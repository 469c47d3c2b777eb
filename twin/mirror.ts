// Writes what is known of a chain as a scenario.
import { resolveScenario } from "../envs/scenarios/index.js";
import { mergeConsensus } from "../src/scenario/merge.js";
import type { Network, Scenario } from "../src/scenario/schema.js";
import type { Sample } from "./history.js";
import { observe, stoppedValidators } from "./observe.js";

/** What blocks do not tell, and a fit has to find. */
export interface Unknowns {
  /** Multiplies the base scenario's latencies. */
  latencyScale: number;
  /** Multiplies what a block's size costs in the base scenario, on links and CPUs alike. */
  sizeCostScale: number;
  /** These two count only while the chain does not report them. */
  blockIntervalMs: number;
  timeoutMs: number;
}

export const significant = (value: number, digits = 4): number => Number(value.toPrecision(digits));

/** The base scenario's network and costs, with the validators, faults, load and settings of the newest blocks. */
export function mirror(base: Scenario, samples: readonly Sample[], unknowns: Unknowns): Scenario {
  const { validators, consensus: reported, height } = samples[samples.length - 1];
  const { loadTps, txBytes } = observe(samples);
  const { sizeCostScale } = unknowns;
  const { execution, workload } = base;
  const largest = (value: (sample: Sample) => number): number => Math.max(...samples.map(value));

  const assumed = {
    ...base.consensus,
    committee: base.consensus.committee && Math.min(base.consensus.committee, validators.length),
    blockBytes: Math.max(base.consensus.blockBytes, Math.ceil(largest((sample) => sample.bytes))),
    blockIntervalMs: significant(unknowns.blockIntervalMs),
    timeoutMs: significant(unknowns.timeoutMs),
  };
  const consensus = mergeConsensus(assumed, reported);
  const mostPending = largest((sample) => sample.pending ?? 0);
  const overflows = mostPending > 0 && samples.some((sample) => sample.dropped);
  // A chain that is quicker than the base even without latency has lower fixed costs too.
  const fixed = (ms: number): number => significant(ms * Math.min(1, sizeCostScale));

  return resolveScenario({
    name: "twin",
    description: `Fitted to blocks ${samples[0].height} to ${height} of a running chain`,
    durationSeconds: base.durationSeconds,
    renewalSeconds: base.renewalSeconds,
    nodes: validators.length,
    mempool: base.mempool,
    ...(base.machine && { machine: base.machine }),
    consensus,
    network: scaleNetwork(base.network, unknowns.latencyScale, sizeCostScale),
    execution: {
      ...execution,
      createBlockMs: fixed(execution.createBlockMs),
      validateBlockMs: fixed(execution.validateBlockMs),
      validateMessageMs: fixed(execution.validateMessageMs),
      perTransactionMs: significant(execution.perTransactionMs * sizeCostScale),
    },
    workload: {
      tps: Math.min(1e7, significant(loadTps)),
      txBytes: Math.max(1, significant(txBytes ?? Math.min(workload.txBytes, consensus.blockBytes))),
      sizes: workload.sizes,
      poolTransactions: Math.min(1e9, Math.max(mostPending, overflows ? 0 : workload.poolTransactions)),
    },
    faults: { crashed: stoppedValidators(samples).map((name) => validators.indexOf(name)) },
    env: base.env,
  });
}

export function scaleNetwork(network: Network, latencyScale: number, sizeCostScale: number): Network {
  type Link = Exclude<Network["bandwidthMbps"], unknown[]>;
  const mbps = (given: number): number => Math.min(1e12, Math.max(0.001, significant(given / sizeCostScale)));
  const link = (given: Link): Link =>
    typeof given === "number" ? mbps(given) : { up: mbps(given.up), down: mbps(given.down) };
  const { latencyMs, bandwidthMbps } = network;
  return {
    ...network,
    ...(latencyMs === undefined
      ? { latencyScale: Math.min(1000, significant(network.latencyScale * latencyScale)) }
      : { latencyMs: significant(latencyMs * latencyScale) }),
    bandwidthMbps: Array.isArray(bandwidthMbps) ? bandwidthMbps.map(link) : link(bandwidthMbps),
  };
}
