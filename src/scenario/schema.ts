import { z } from "zod";
import { PROFILES, type ProfileName } from "./hardware.js";
import { strict } from "./validate.js";

export const SCENARIO_VERSION = 1;
export const MAX_NODES = 2000;
export const MAX_VARIANTS = 1000;
const MAX_SECONDS = 1e9;
const MAX_EDGES = 50_000;
const MAX_COHORTS = 2_000_000;

const ms = z.number().min(0).max(1e9);
const bytes = z.number().min(1).max(1e10);
const gas = z.number().min(1).max(1e15);
const seconds = z.number().min(0).max(MAX_SECONDS);
const stay = z.number().min(0.01).max(MAX_SECONDS);
const label = z.string().min(1).max(200);
const nodeCount = z.int().min(1).max(MAX_NODES);
const nodeId = z.int().min(0).max(MAX_NODES);
const nodeIds = z.array(nodeId).max(MAX_NODES);
const mbps = z.number().min(0.001).max(1e12);
const link = z.union([mbps, strict({ up: mbps, down: mbps })]);

/**
 * Version 1 of the format writes these settings beside the shared keys, and every configuration carries them.
 * The protocols that declare them give their ranges, defaults and meanings. New settings go under `settings`.
 */
const topLevel = {
  fastPathMs: z.number(),
  chain: z.literal([2, 3]),
  confirmations: z.number(),
  hashRates: z.array(z.number()).max(MAX_NODES).optional(),
};
export const TOP_LEVEL_SETTINGS = Object.keys(topLevel) as (keyof typeof topLevel)[];

/** Shared keys that have no default, and so stay out of a configuration until they are set. */
export const ENGINE_KEYS = ["timeoutDeltaMs", "maxTimeoutMs", "emptyBlocks", "emptyBlockIntervalMs"] as const;

export const consensusSchema = strict({
  protocol: label.describe("A built-in or registered protocol"),
  proposer: z
    .enum(["rolling", "sticky"])
    .describe("A new proposer every block, or only after a failed round"),
  selection: z.enum(["round-robin", "hash", "reputation"]).describe("How the next proposer is picked"),
  committee: nodeCount.optional().describe("Nodes that vote; default all"),
  committeeShare: z
    .number()
    .gt(0)
    .max(1)
    .optional()
    .describe("The committee as a share of the nodes, at least 4"),
  certificates: z
    .enum(["listed", "aggregated"])
    .optional()
    .describe("Whether a certificate lists its signatures, the default, or is one signature and a bitmap"),
  strictQuorum: z
    .boolean()
    .optional()
    .describe("Whether a quorum is more than two thirds under equal stake too, as in CometBFT"),
  blockBytes: bytes.describe("Most transaction bytes in a block"),
  blockIntervalMs: ms.describe("Least time between proposals; for a mined chain, the mean mining time"),
  timeoutMs: ms.min(1).describe("Length of a first round"),
  backoff: z.number().min(1).max(10).describe("Each failed round multiplies the timeout by this"),
  timeoutDeltaMs: ms.optional().describe("Each failed round adds this to the timeout, in place of backoff"),
  maxTimeoutMs: ms.min(1).optional().describe("The timeout grows no further than this"),
  emptyBlocks: z.boolean().optional().describe("False makes an idle chain wait for transactions"),
  emptyBlockIntervalMs: ms
    .min(1)
    .optional()
    .describe("An idle chain waits for transactions this long, and then makes an empty block"),
  dissemination: z
    .enum(["leader", "gossip", "batches"])
    .optional()
    .describe("How transactions reach the voters; default batches with a mempool section, else leader"),
  ...topLevel,
  settings: z
    .record(label, z.union([z.number(), z.string().max(200), z.boolean()]))
    .optional()
    .describe("The protocols' own settings"),
});

export const matrixSchema = strict({
  labels: z.array(label).min(1).max(MAX_NODES),
  rttMs: z
    .array(z.array(ms.nullable()).max(MAX_NODES))
    .max(MAX_NODES)
    .describe("null for a pair that is not in use"),
});

const topologySchema = strict({
  directed: z.boolean().optional().describe("Whether an edge carries messages one way only"),
  edges: z.array(strict({ from: nodeId, to: nodeId, latencyMs: ms })).max(MAX_EDGES),
});

export const relaySchema = strict({
  fanout: z.int().min(2).max(MAX_NODES).default(4).describe("Under gossip, the neighbours of a node's pool"),
  intervalMs: ms.min(1).default(50).describe("How often a node passes on the transactions that it has got"),
  blocks: z
    .enum(["short-ids", "whole"])
    .default("short-ids")
    .describe("Under gossip, whether a block names its transactions or carries them again"),
});

export const networkSchema = strict({
  latencyMs: ms.optional().describe("One-way latency between any two nodes"),
  regions: z.array(label).min(1).max(MAX_NODES).optional().describe("Dealt to nodes in turn"),
  matrix: matrixSchema.optional().describe("Measured round trips in ms between regions"),
  placement: z
    .enum(["in-turn", "shuffled"])
    .optional()
    .describe("Whether the seed shuffles which node is dealt which region"),
  latencyScale: z.number().min(0).max(1000).describe("Multiplies every latency"),
  jitter: z.number().min(0).max(1).describe("Latency varies uniformly by this fraction either way"),
  jitterDistribution: z
    .enum(["uniform", "pareto"])
    .optional()
    .describe("Pareto has the same mean and least latency, and a long tail"),
  jitterShape: z
    .number()
    .min(1.1)
    .max(100)
    .optional()
    .describe("The Pareto shape; the smaller, the longer the tail"),
  loss: z.number().min(0).max(1).describe("Chance that a message is dropped; over TCP, that a segment is"),
  transport: z.enum(["datagram", "tcp"]).optional().describe("Whether a loss drops a message or delays it"),
  maxWindowBytes: z
    .number()
    .min(1448)
    .max(2 ** 30)
    .optional()
    .describe("The most that a TCP connection has in flight"),
  nagle: z.boolean().optional().describe("Whether TCP sockets lack TCP_NODELAY"),
  congestionControl: z.enum(["reno", "cubic"]).optional().describe("How a TCP window answers a loss"),
  slowStartAfterIdle: z.boolean().optional().describe("Whether a TCP window shrinks while it is not used"),
  bandwidthMbps: z
    .union([...link.options, z.array(link).min(1).max(MAX_NODES)])
    .describe("Each node's links"),
  messageBytes: z.number().min(0).max(1e7).describe("Headers and signature of every message"),
  signatureBytes: z.number().min(0).max(1e6).describe("Each further signature in a certificate"),
  processingMs: ms.describe("Added to every message's delay"),
  queuingMs: ms.describe("Added to every message's delay"),
  contention: z.boolean().describe("Whether each node's links and CPU serve one message at a time"),
  polling: strict({
    sleepMs: ms.describe("How long the loop that sends to a peer sleeps when it finds nothing"),
    flushMs: ms.default(0).describe("How long what it finds then waits in a write buffer"),
  })
    .nullish()
    .describe("Consensus messages wait for a loop that serves each peer; absent or null to send at once"),
  gossip: strict({
    fanout: z.int().min(2).max(MAX_NODES),
    partBytes: z
      .int()
      .min(256)
      .max(1e10)
      .optional()
      .describe("A larger broadcast travels in parts of this size"),
    replaceAfterSeconds: seconds.optional().describe("How long a neighbour is dead before another stands in"),
  })
    .nullish()
    .describe("Flood broadcasts over a neighbour graph; absent or null for direct broadcast"),
  topology: topologySchema
    .nullish()
    .describe("The only links that there are; absent or null for a link between any two nodes"),
  relay: relaySchema.optional().describe("How nodes pass on transactions that are in no batch"),
});

export const executionSchema = strict({
  createBlockMs: ms.describe("CPU time to build a block"),
  validateBlockMs: ms.describe("CPU time to check a block"),
  validateMessageMs: ms.describe("CPU time to check one signature"),
  validateAggregateMs: ms
    .optional()
    .describe("CPU time to check an aggregated certificate; default 15 signatures'"),
  perTransactionMs: ms.describe("CPU time for each transaction of a block, built or checked"),
  snapshotBytes: bytes.describe("A node that lacks more than this fetches a snapshot of this size"),
  executeBlockMs: ms.optional().describe("Time to execute a block, apart from its transactions"),
  executeTransactionMs: ms.optional().describe("Time to execute a transaction on one core"),
  parallelShare: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe("The share of that time which cores can divide"),
  stage: z
    .enum(["after-commit", "in-pause", "before-vote"])
    .optional()
    .describe("When a node executes a block; default after-commit"),
  backlogBlocks: z
    .int()
    .min(0)
    .max(1000)
    .optional()
    .describe(
      "Under after-commit, a node waits while more final blocks than this are not executed; default 4",
    ),
  blockGas: gas.optional().describe("Most gas in a block; default no limit"),
  transactionGas: gas.optional().describe("The gas of each transaction; default 21,000"),
});

const eachNode = <Value extends z.ZodType>(value: Value) =>
  z.union([value, z.array(value).min(1).max(MAX_NODES)]).optional();
const msPerMb = z.number().min(0).max(1e6);

export const machineSchema = strict({
  profile: eachNode(z.enum(Object.keys(PROFILES) as ProfileName[])).describe(
    "A named machine, which the other keys adjust",
  ),
  cores: eachNode(z.int().min(1).max(1024)).describe("How many messages a node checks at once"),
  slowdown: eachNode(z.number().min(0.001).max(1000)).describe("Multiplies a node's CPU times"),
  ingestMsPerMb: eachNode(msPerMb).describe("CPU time to deserialise a megabyte of transactions"),
  storeMsPerMb: eachNode(msPerMb).describe("Time to hash and store a megabyte, one message at a time"),
  readMsPerMb: eachNode(msPerMb).describe("Time of the store to read a megabyte back for a peer"),
  durableWriteMs: eachNode(ms).describe("The wait for the disk before a vote or a proposal leaves"),
});

export const mempoolSchema = strict({
  batchBytes: bytes.default(500_000).describe("A node seals a batch once it has this many bytes"),
  batchMs: ms.min(1).default(100).describe("A node seals what it has this long after its last batch"),
  propose: z
    .enum(["certified", "received"])
    .default("certified")
    .describe("Whether others may propose a batch once a quorum holds it, or as soon as they do"),
  nagle: z.boolean().default(false).describe("Whether batches travel over TCP without TCP_NODELAY"),
  fetch: z
    .enum(["patient", "eager"])
    .optional()
    .describe("Whether a node waits for a block's missing batches, or asks the proposer at once"),
  acknowledgements: z
    .enum(["to-propose", "to-vote", "none"])
    .optional()
    .describe("What an author needs a quorum of acknowledgements of its batch for"),
  connections: z
    .enum(["shared", "own", "by-kind"])
    .optional()
    .describe("Whether the mempool has TCP connections of its own, or each kind of message has"),
  readToVote: z
    .boolean()
    .optional()
    .describe("Whether a node reads a block's batches back from its store before it votes"),
  clients: z
    .enum(["next", "even"])
    .optional()
    .describe(
      "Whether a crashed member's clients go to the next member, or all are dealt evenly to those that are up",
    ),
  sealToPropose: z
    .boolean()
    .optional()
    .describe("Whether a proposer with no batch to name seals what it has"),
  order: z.enum(["oldest", "arbitrary"]).optional().describe("Which batches a full block takes"),
});

/** The defaults are CometBFT's: docs/engineer/scenarios.md has the sources. */
export const switchingSchema = strict({
  noticeSeconds: seconds.default(2).describe("A request waits this long before a block may carry it"),
  restartSeconds: seconds
    .default(2)
    .describe("After a new protocol or committee, each member's engine is down for this long"),
});

const column = z.array(z.number().min(0).max(1e15)).max(MAX_COHORTS);

/** Cohort i brings count[i] transactions of txBytes[i] each, spread evenly from atSeconds[i] to untilSeconds[i]. */
export const traceSchema = strict({
  atSeconds: column,
  untilSeconds: column,
  count: column,
  txBytes: column,
});

export const workloadSchema = strict({
  tps: z.number().min(0).max(1e7).describe("Mean rate of Poisson arrivals"),
  txBytes: bytes.describe("Mean transaction size"),
  sizes: z.enum(["fixed", "exponential"]).describe("Distribution of transaction sizes"),
  poolTransactions: z.int().min(1).max(1e9).describe("Arrivals are dropped while this many wait"),
  trace: traceSchema.optional().describe("Arrivals to replay in place of Poisson ones"),
  clients: z
    .int()
    .min(0)
    .max(1e9)
    .nullish()
    .describe("A closed loop in place of Poisson arrivals: each client has one transaction outstanding"),
  thinkMs: ms.optional().describe("Mean time from a client's reply to its next transaction; default 0"),
  thinkTimes: z.enum(["exponential", "fixed"]).optional().describe("Their distribution; default exponential"),
  entry: z
    .union([
      z.literal("all"),
      nodeIds.min(1),
      strict({ weights: z.array(z.number().min(0).max(1e15)).min(1).max(MAX_NODES) }),
    ])
    .nullish()
    .describe("The nodes at which transactions enter, from where they must travel to a proposer"),
  clientLatencyMs: ms.optional().describe("One way between a client and its own entry node; default 0"),
  retryMs: ms.min(1).optional().describe("Clients that get no reply for this long go to another node"),
  reply: z
    .enum(["entry", "f+1"])
    .nullish()
    .describe("Latency runs until the client has the reply of its entry node, or of f + 1 members"),
});

const floodSchema = strict({
  mbps: mbps.describe("The adversary's budget: the rate at which it sends junk"),
  junk: z
    .enum(["bytes", "messages"])
    .default("bytes")
    .describe("Whether the victim drops the junk unread, or must check a signature in each message of it"),
  intervalMs: ms
    .min(1)
    .max(1000)
    .default(10)
    .describe("How often it looks who leads next, and sends a burst"),
});

const replaySchema = strict({
  share: z.number().min(0).max(1).describe("The chance that a message is delivered a second time"),
  maxDelayMs: ms.max(600_000).default(10_000).describe("A replay is later by a time drawn evenly up to this"),
});

export const faultsSchema = strict({
  crashed: z.union([nodeId, nodeIds]).describe("Node ids, or a count that is drawn by seed"),
  flaky: strict({ count: nodeId, meanUpSeconds: stay.default(120), meanDownSeconds: stay.default(30) })
    .nullish()
    .describe("Nodes that crash and restart at exponential times"),
  byzantine: z.array(strict({ node: nodeId, behaviour: label })).max(MAX_NODES),
  partition: z.array(nodeIds).max(MAX_NODES).describe("Groups that cannot reach each other; [] heals"),
  oneWay: z
    .array(strict({ from: nodeIds, to: nodeIds }))
    .max(100)
    .optional()
    .describe("Messages from these nodes to those are lost; [] heals"),
  flood: floodSchema.nullish().describe("An adversary floods the next known leader; null ends it"),
  replay: replaySchema.nullish().describe("An adversary delivers old messages again; null ends it"),
});

const patchShape = {
  nodes: nodeCount.optional().describe("Nodes 0 to nodes - 1 take part"),
  absent: nodeIds.optional().describe("Nodes that have left, or have yet to join"),
  stake: z
    .array(z.number().min(0).max(1e30))
    .min(1)
    .max(MAX_NODES)
    .optional()
    .describe("Voting power, one entry a node; default equal"),
  consensus: consensusSchema.partial().optional(),
  network: networkSchema.partial().optional(),
  execution: executionSchema.partial().optional(),
  machine: machineSchema.optional(),
  workload: workloadSchema.partial().optional(),
  faults: faultsSchema.partial().optional(),
};

export const patchSchema = strict(patchShape);

const runShape = {
  ...patchShape,
  timeline: z
    .array(strict({ atSeconds: seconds, ...patchShape }))
    .max(10_000)
    .optional()
    .describe("Patches that hold from their time on"),
  regimes: strict({
    meanSeconds: stay.default(150),
    choices: z
      .array(strict({ name: label, weight: z.number().gt(0).max(1e9).default(1), ...patchShape }))
      .min(1)
      .max(100),
  })
    .optional()
    .describe("One choice at a time patches the base, drawn by seed"),
};

export const scenarioSchema = strict({
  version: z.literal(SCENARIO_VERSION).optional(),
  name: label.optional(),
  description: z.string().max(2000).optional(),
  durationSeconds: seconds.gt(0).optional(),
  engine: z
    .enum(["exact", "fast"])
    .optional()
    .describe(
      "Exact, the default, gives every message an event; fast resolves votes, batches and gossip in bulk",
    ),
  renewalSeconds: stay.optional().describe("How often the chain ranks nodes for the committee"),
  switching: switchingSchema
    .nullish()
    .describe("What a change of consensus settings costs; absent or null for no notice and no pause"),
  twins: nodeIds
    .optional()
    .describe(
      "Nodes that run twice under one identity; in a partition, the second copy of twins[k] is node capacity + k",
    ),
  mempool: mempoolSchema
    .nullish()
    .describe(
      "How batches are made. With this section, consensus.dissemination is batches unless it is given",
    ),
  ...runShape,
  variants: z
    .array(strict(runShape))
    .min(1)
    .max(MAX_VARIANTS)
    .optional()
    .describe("One is drawn by seed for the whole run"),
  env: z.record(z.string(), z.unknown()).optional().describe("Step length, reward and action levels"),
});

export type Consensus = z.output<typeof consensusSchema>;
export type Network = z.output<typeof networkSchema>;
export type Execution = z.output<typeof executionSchema>;
export type MempoolSettings = z.output<typeof mempoolSchema>;
export type Switching = z.output<typeof switchingSchema>;
export type RelaySettings = z.output<typeof relaySchema>;
export type Dissemination = NonNullable<Consensus["dissemination"]>;
export type Workload = z.output<typeof workloadSchema>;
export type Faults = z.output<typeof faultsSchema>;
export type Flood = z.output<typeof floodSchema>;
export type Replay = z.output<typeof replaySchema>;
export type Topology = z.output<typeof topologySchema>;
export type Matrix = z.output<typeof matrixSchema>;
export type Trace = z.output<typeof traceSchema>;
/** One that every protocol has, or an attack that some protocol declares. */
export type Behaviour = string;
export type Patch = z.output<typeof patchSchema>;
export type PatchInput = z.input<typeof patchSchema>;
export type ScenarioInput = z.input<typeof scenarioSchema>;

/** Everything that a patch can change, with no value missing. */
export interface Conditions {
  nodes: number;
  absent: number[];
  stake?: number[];
  consensus: Consensus;
  network: Network;
  execution: Execution;
  machine?: z.output<typeof machineSchema>;
  workload: Workload;
  faults: Faults;
}

/** A checked scenario: plain data, defaults filled in, files inlined. Parsing it again changes nothing. */
export type Scenario = Omit<z.output<typeof scenarioSchema>, keyof Conditions> &
  Conditions & {
    version: typeof SCENARIO_VERSION;
    durationSeconds: number;
    renewalSeconds: number;
    twins: number[];
  };

/** Without the protocols' own settings, which `defaultConsensus` adds. */
export const DEFAULT_CONDITIONS: Conditions = {
  nodes: 13,
  absent: [],
  consensus: {
    protocol: "pbft",
    proposer: "rolling",
    selection: "round-robin",
    blockBytes: 1_000_000,
    blockIntervalMs: 500,
    timeoutMs: 3000,
    backoff: 1.5,
  } as Consensus,
  network: {
    latencyMs: 50,
    latencyScale: 1,
    jitter: 0.1,
    loss: 0,
    bandwidthMbps: 100,
    messageBytes: 200,
    signatureBytes: 64,
    processingMs: 0,
    queuingMs: 0,
    contention: true,
  },
  execution: {
    createBlockMs: 5,
    validateBlockMs: 5,
    validateMessageMs: 0.1,
    perTransactionMs: 0.02,
    snapshotBytes: 50_000_000,
  },
  workload: { tps: 500, txBytes: 512, sizes: "fixed", poolTransactions: 200_000 },
  faults: { crashed: [], byzantine: [], partition: [] },
};
