// A voting protocol as a closed queueing network. The customers are the places in the transaction
// pool. A free place waits for the next arrival; a taken one goes through the proposers' rounds, each
// replica's downlink, CPU and uplink, and the wait for agreement, and is then free again.

import { getProtocol, protocolNames } from "../core.js";
import { InputError, quote } from "../errors.js";
import { batchSettingsOf, defaultDissemination } from "../scenario/dissemination.js";
import { maxTransactions } from "../scenario/execution.js";
import { merge } from "../scenario/merge.js";
import type { Conditions, Dissemination, Patch, Scenario, Workload } from "../scenario/schema.js";
import {
  buildMs,
  type Cluster,
  clusterOf,
  copiesOf,
  latencyMs,
  mean,
  type Payload,
  sum,
} from "../sim/protocol/analytic/cluster.js";
import { observerBytes, type ProtocolModel, proposersOf, type Turn } from "../sim/protocol/analytic/model.js";
import { batched } from "./batched.js";
import type { Station } from "./mva.js";

/** An idle client is a very slow one. */
const MIN_TPS = 1e-9;
const MIN_PERIOD_MS = 0.001;

/** What holds at one time, with the mempool of the whole run. A parsed scenario is one. */
export type SteadyConditions = Conditions & Pick<Scenario, "mempool">;

export function patched(conditions: SteadyConditions, patch: Patch): SteadyConditions {
  return { ...merge(conditions, patch), mempool: conditions.mempool };
}

export interface Mapping {
  /** In the order of a customer's cycle: the arrivals, the rounds, the replicas and the agreement. */
  stations: Station[];
  /** At the offered load. */
  turns: Turn[];
  /** Set if a round with a full block outlasts the timeout. */
  late: boolean;
}

export const canPredict = (protocol: string): boolean => getProtocol(protocol).model !== undefined;

export const disseminationOf = (conditions: SteadyConditions): Dissemination =>
  conditions.consensus.dissemination ?? defaultDissemination(conditions);

function modelOf(conditions: SteadyConditions): ProtocolModel {
  const { protocol } = conditions.consensus;
  const { model, spreadsTransactions } = getProtocol(protocol);
  if (model) {
    const batches = disseminationOf(conditions) === "batches" && !spreadsTransactions;
    return batches ? batched(model, batchSettingsOf(conditions)) : model;
  }
  const known = protocolNames().filter(canPredict).join(", ");
  throw new InputError(`consensus.protocol: ${quote(protocol)} has no queueing model. Allowed: ${known}.`);
}

/** A trace counts as its mean rate and size. */
export function offeredLoad({ trace, tps, txBytes }: Workload): { tps: number; txBytes: number } {
  if (trace === undefined) return { tps, txBytes };
  const count = sum(trace.count);
  if (count === 0) return { tps: 0, txBytes };
  const bytes = sum(trace.count.map((transactions, row) => transactions * trace.txBytes[row]));
  return { tps: count / Math.max(1, trace.untilSeconds.at(-1) ?? 0), txBytes: bytes / count };
}

/** Each live replica's three resources, with the time that one transaction of a full block takes of each. */
function replicaStations(model: ProtocolModel, cluster: Cluster, full: Payload): Station[] {
  const [leading, following] = [model.work(cluster, full, true), model.work(cluster, full, false)];
  const proposers = proposersOf(cluster);
  const sticky = cluster.consensus.proposer === "sticky";
  const replicas = cluster.live.map((seat) => {
    const share = sticky && seat !== proposers[0] ? 0 : 1 / proposers.length;
    const work = (key: keyof typeof leading): number => share * leading[key] + (1 - share) * following[key];
    const blockMs = {
      downlink: work("receivedBytes") * cluster.downMsPerByte[seat],
      cpu: work("cpuMs"),
      uplink: (work("sentBytes") + observerBytes(cluster, full)) * cluster.upMsPerByte[seat],
    };
    return { seat, blockMs, mostMs: share === 1 ? 0 : Math.max(...Object.values(blockMs)) };
  });
  // A sticky proposer needs only a quorum, and leaves the slowest replicas behind.
  const limitMs =
    sticky && !model.needsAll(cluster)
      ? replicas.map(({ mostMs }) => mostMs).sort((a, b) => a - b)[cluster.quorum - 1]
      : Number.POSITIVE_INFINITY;
  return replicas
    .filter(({ mostMs }) => mostMs <= limitMs)
    .flatMap(({ seat, blockMs }) =>
      Object.entries(blockMs).map(
        ([resource, ms]): Station => ({
          name: `node ${cluster.members[seat]} ${resource}`,
          kind: cluster.network.contention ? "fifo" : "delay",
          serviceMs: ms / full.transactions,
        }),
      ),
    );
}

export const periodOf = (turns: Turn[]): number =>
  Math.max(MIN_PERIOD_MS, mean(turns.map((turn) => turn.periodMs)));

interface Load {
  transactions: number;
  turns: Turn[];
}

/** Blocks hold what arrived during the last period, and larger blocks take longer. Finds where the two agree. */
function balance(load: (transactions: number) => Load, least: number, full: Load, perMs: number): Load {
  const excess = ({ transactions, turns }: Load): number => perMs * periodOf(turns) - transactions;
  if (excess(full) >= 0) return full;
  let [low, high] = [load(least), full];
  for (let step = 0, point = low; step < 8; step++) {
    if (Math.abs(excess(point)) <= 0.005 * point.transactions) return point;
    if (excess(point) > 0) low = point;
    else high = point;
    const share = excess(low) / (excess(low) - excess(high));
    point = load(low.transactions + share * (high.transactions - low.transactions));
  }
  return high;
}

/**
 * The mean wait for a block and then for its commit. A long gap collects more transactions, so the
 * block after it is larger and slower, and may leave a backlog for full blocks to drain.
 */
function agreementMs(cluster: Cluster, usual: Load, full: Load, perMs: number): number {
  const { turns } = usual;
  const most = full.transactions;
  const drainPerMs = most / Math.min(...full.turns.map((turn) => turn.periodMs)) - perMs;
  const saturated = perMs * periodOf(turns) >= most;
  const finalMs = (load: Load, index: number): number =>
    buildMs(cluster, load) + load.turns[(index + 1) % turns.length].commitMs;
  const areas = turns.map(({ periodMs, lostMs }, index) => {
    const growth = saturated ? 0 : Math.min(1, (perMs * lostMs) / Math.max(1, most - usual.transactions));
    const blockMs = (1 - growth) * finalMs(usual, index) + growth * finalMs(full, index);
    const backlog = saturated || drainPerMs <= 0 ? 0 : Math.max(0, perMs * periodMs - most);
    // What arrives during the drain waits in full blocks too.
    const drainMs = backlog && backlog / drainPerMs;
    const drainArea = drainMs * (backlog / (2 * perMs) + blockMs - finalMs(usual, index));
    return periodMs * (periodMs / 2 + blockMs) + drainArea;
  });
  return mean(areas) / periodOf(turns);
}

/** What takes up most of a round with a full block. */
function longestPart(whole: ProtocolModel, cluster: Cluster, block: Payload, turns: Turn[]): string {
  const { model = whole, payload: full = block, queuedMs = 0 } = whole.apart?.(cluster, block) ?? {};
  const { consensus, network, live, quorum, upMsPerByte, downMsPerByte } = cluster;
  const [leading, following] = [model.work(cluster, full, true), model.work(cluster, full, false)];
  const copies = Math.max(1, copiesOf(cluster));
  const awaited = (network.contention ? Math.min(quorum, copies) : 1) / copies;
  const paced = turns.filter(
    ({ periodMs, lostMs }) => periodMs - lostMs <= consensus.blockIntervalMs * 1.001,
  );
  const parts: [string, number][] = [
    ["block interval", (consensus.blockIntervalMs * paced.length) / turns.length],
    ["timeouts", mean(turns.map((turn) => turn.lostMs))],
    [
      "proposer uplink",
      awaited * leading.sentBytes * mean(proposersOf(cluster).map((seat) => upMsPerByte[seat])),
    ],
    ["downlink", following.receivedBytes * mean(live.map((seat) => downMsPerByte[seat]))],
    ["cpu", Math.max(leading.cpuMs, buildMs(cluster, full) + following.cpuMs)],
    ["latency", model.hops(cluster) * mean(live.map((seat) => latencyMs(cluster, live[0], seat)))],
    ["batches", model.hops(cluster) * queuedMs],
  ];
  return parts.reduce((longest, part) => (part[1] > longest[1] * 1.001 ? part : longest))[0];
}

/** Null if no block can become final. */
export function mapProtocol(conditions: SteadyConditions): Mapping | null {
  const { consensus, workload } = conditions;
  const chosen = modelOf(conditions);
  const cluster = clusterOf(conditions);
  const { tps, txBytes } = offeredLoad(workload);
  if (cluster.live.length < cluster.quorum) return null;

  const payloadOf = (transactions: number): Payload => ({ transactions, bytes: transactions * txBytes });
  const load = (transactions: number): Load => ({
    transactions,
    turns: model.turns(cluster, payloadOf(transactions)),
  });
  const fitting = Math.max(
    1,
    Math.min(Math.floor(consensus.blockBytes / txBytes), maxTransactions(conditions.execution)),
  );
  const model = chosen.fallback?.(cluster, payloadOf(fitting)) ?? chosen;
  const most = Math.min(fitting, workload.poolTransactions / model.depth(cluster));
  const full = load(most);
  if (!Number.isFinite(periodOf(full.turns))) return null;

  const perMs = Math.max(tps, MIN_TPS) / 1000;
  const usual = balance(load, perMs * consensus.blockIntervalMs, full, perMs);
  const { transactions, turns } = usual;
  const intakeMs = model.intakeMs?.(cluster, payloadOf(transactions)) ?? 0;
  const waitMs = intakeMs + agreementMs(cluster, usual, full, perMs);
  const pace = `rounds (${most < fitting ? "pool" : longestPart(model, cluster, payloadOf(most), full.turns)})`;
  const roundMs = periodOf(full.turns) / most;
  const replicas = replicaStations(model, cluster, payloadOf(most));
  // The phases count the time in those stations already, and they work side by side, not in turn.
  const countedMs =
    roundMs + sum(replicas.map(({ serviceMs }) => serviceMs / Math.max(0.1, 1 - perMs * serviceMs)));
  const stations: Station[] = [
    { name: "arrivals", kind: "fifo", serviceMs: 1 / perMs },
    { name: pace, kind: "fifo", serviceMs: roundMs },
    ...replicas,
    { name: "agreement", kind: "delay", serviceMs: Math.max(0, waitMs - countedMs) },
  ];
  return { stations, turns, late: full.turns.some((turn) => turn.late) };
}
