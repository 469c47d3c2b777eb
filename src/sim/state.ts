import { capacityOf, presentNodes } from "../scenario/merge.js";
import type { Conditions, Patch, Scenario } from "../scenario/schema.js";
import { copy } from "./kernel/copy.js";
import { createQueue, type EventQueue } from "./kernel/queue.js";
import { createRandom, type Random } from "./kernel/random.js";
import { genesis } from "./ledger/block.js";
import { blockHash } from "./ledger/builder.js";
import { type Chain, createChain } from "./ledger/chain.js";
import { chooseCommittee, firstRoster } from "./ledger/committee.js";
import { createEpoch, createHosts, createSetup, type Hosts, type Setup } from "./ledger/epoch.js";
import { createPool, type Pool } from "./ledger/pool.js";
import { type Clients, createClients } from "./mempool/clients.js";
import { createLinks } from "./network/links.js";
import { createTransport, type Transport } from "./network/transport.js";
import { createReplica, type Replica } from "./node/replica.js";
import type { Symptom } from "./protocol/protocol.js";
import { getProtocol } from "./protocol/registry.js";
import { createManager, firstConditions, type Manager } from "./timeline/schedule.js";
import { createArrivals } from "./workload/arrivals.js";

/** Arrivals are drawn for this long at a time, or for a twentieth of a longer mining interval. */
const SLICE_MS = 100;

/** All of a run, as plain data. Whatever is frozen never changes, and clones share it. */
export interface State {
  readonly scenario: Scenario;
  readonly seed: number;
  readonly hosts: Hosts;
  nowMs: number;
  conditions: Conditions;
  /** What the operator has asked for. The next block carries it, unless it is in force. */
  wanted: Setup;
  queue: EventQueue;
  transport: Transport;
  /** By host. */
  replicas: Replica[];
  pool: Pool;
  /** Null without a batched mempool. */
  clients: Clients | null;
  chain: Chain;
  manager: Manager;
  protocolRandom: Random;
  blocksBuilt: number;
  /** Each node's report counts as its share of the committee, so a round that fails for all adds 1. */
  symptoms: Record<Symptom | "sync", number>;
}

/** `patch` changes the conditions from the start. */
export function createState(scenario: Scenario, seed: number, patch?: Patch): State {
  const hosts = createHosts(capacityOf(scenario), scenario.twins);
  const manager = createManager(scenario, seed, hosts, patch);
  const conditions = firstConditions(manager);
  const { consensus, network, faults, workload } = conditions;

  const probabilistic = getProtocol(consensus.protocol).probabilistic === true;
  const wanted = createSetup(consensus, presentNodes(conditions), probabilistic);
  const members = chooseCommittee(wanted, firstRoster(hosts.capacity).ranking);
  const first = genesis(createEpoch(wanted, members, hosts, 0, 0), blockHash(seed, 0));
  const batched = Boolean(scenario.mempool);
  const sliceMs = Math.max(SLICE_MS, probabilistic ? consensus.blockIntervalMs / 20 : 0);
  return {
    scenario,
    seed,
    hosts,
    nowMs: 0,
    conditions,
    wanted,
    queue: createQueue(Math.min(hosts.capacity ** 2, 64 * hosts.capacity)),
    transport: createTransport(createLinks(network, faults.partition, hosts.identities), seed),
    replicas: hosts.identities.map((node) => createReplica(node, first, hosts.capacity, batched)),
    pool: createPool(createArrivals(workload, seed, sliceMs)),
    clients: batched ? createClients(hosts.capacity) : null,
    chain: createChain(first, hosts.capacity),
    manager,
    protocolRandom: createRandom(seed, "protocol"),
    blocksBuilt: 0,
    symptoms: { failedRound: 0, fastPath: 0, rejected: 0, sync: 0 },
  };
}

export function copyState(state: State): State {
  // These lists are long, and hold only numbers or frozen blocks, so nothing in them needs a look.
  const flat: unknown[][] = [
    state.chain.window,
    state.chain.aside,
    state.chain.disputed,
    state.pool.log.runs,
    state.pool.latencies.cells,
  ];
  for (const { timers, heardMs } of state.replicas) flat.push(timers, heardMs);
  const copies = new Map<object, unknown>();
  for (const list of flat) copies.set(list, list.slice());
  return copy(state, copies);
}
