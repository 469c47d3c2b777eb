// A round forks to all members and joins on a quorum, which no product-form network can express.
// So the length of each phase is worked out here, as an order statistic of the members' delays.
import { type Cluster, copiesOf, latencyMs, type Parcel } from "./cluster.js";

export const NEVER = Number.POSITIVE_INFINITY;

/** Evenly spread points in (-1, 1) that stand in for the jitter of each pair's messages (Roberts's R3 sequence). */
function spreadOf(from: number, to: number, phase: number): number {
  const point = 0.5 + from * 0.8191725134 + to * 0.6710436067 + phase * 0.5497004779;
  return 2 * (point - Math.floor(point)) - 1;
}

/** From the start of an upload until the whole message is with its recipient. */
export function sendMs(cluster: Cluster, from: number, to: number, bytes: number, phase: number): number {
  const msPerByte = Math.max(cluster.upMsPerByte[from], cluster.downMsPerByte[to]);
  return latencyMs(cluster, from, to, spreadOf(from, to, phase)) + bytes * msPerByte;
}

/** As `sendMs`, for one copy of a broadcast. A sender serves the members in turn, from its successor on. */
export function broadcastMs(
  cluster: Cluster,
  from: number,
  to: number,
  parcel: Parcel,
  phase: number,
): number {
  const { size, fanout, network } = cluster;
  const place = to > from ? to - from - 1 : to - from - 1 + size;
  const queuedMs = network.contention ? parcel.bytes * cluster.upMsPerByte[from] : 0;
  const directMs = sendMs(cluster, from, to, parcel.bytes, phase);
  if (fanout === 0 || place < fanout) return directMs + place * queuedMs;

  // Under gossip, each wave of relays reaches those of its targets that no other copy has reached.
  let hops = 1;
  for (let reached = fanout, fresh = fanout; reached <= place && fresh > 0.5; hops++) {
    fresh =
      (size - 1 - reached) * (1 - Math.exp((-fresh * (fanout - 1)) / (size - 1 - 0.5 * (reached + fresh))));
    fresh = Math.max(fresh, 1);
    reached += fresh;
  }
  return hops * (directMs + ((fanout - 1) / 2) * queuedMs) + (hops - 1) * parcel.cpuMs;
}

/** When a member's uplink is free again after a broadcast. */
export function uploadedMs(cluster: Cluster, from: number, startMs: number, { bytes }: Parcel): number {
  return cluster.network.contention
    ? startMs + copiesOf(cluster) * bytes * cluster.upMsPerByte[from]
    : startMs;
}

/** When each live member has checked a proposal, and when its uplink is then free to vote. */
export function propose(
  cluster: Cluster,
  leader: number,
  startMs: number,
  proposal: Parcel,
): { checkedMs: number[]; freeMs: number[] } {
  const checkedMs = cluster.members.map(() => NEVER);
  const freeMs = [...checkedMs];
  const relayed = { ...proposal, bytes: cluster.fanout && proposal.bytes * (1 - 1 / cluster.fanout) };
  for (const to of cluster.live) {
    const own = to === leader;
    checkedMs[to] = own ? startMs : startMs + broadcastMs(cluster, leader, to, proposal, 0) + proposal.cpuMs;
    freeMs[to] = uploadedMs(cluster, to, checkedMs[to], own ? proposal : relayed);
  }
  return { checkedMs, freeMs };
}

/** An agent predicts hundreds of small committees a step, and for those insertion is several times faster. */
function sortTimes(timesMs: number[]): void {
  if (timesMs.length > 64) timesMs.sort((a, b) => a - b);
  for (let end = 1; end < timesMs.length; end++) {
    const timeMs = timesMs[end];
    let at = end;
    for (; at > 0 && timesMs[at - 1] > timeMs; at--) timesMs[at] = timesMs[at - 1];
    timesMs[at] = timeMs;
  }
}

export interface Gathered {
  /** When the votes that were needed have been checked. */
  quorumMs: number;
  /** When all have been. */
  allMs: number;
  /** When the votes that queued behind the quorum have been, and the CPU is free. */
  idleMs: number;
}

/** Passes votes through a member's downlink and CPU, which are free from `idleMs`. Sorts `arrivalsMs`. */
export function gather(
  cluster: Cluster,
  to: number,
  arrivalsMs: number[],
  needed: number,
  idleMs: number,
): Gathered {
  const { network, execution } = cluster;
  const checkMs = execution.validateMessageMs;
  const gapMs = network.contention ? Math.max(checkMs, network.messageBytes * cluster.downMsPerByte[to]) : 0;
  const gathered = { quorumMs: needed > 0 ? NEVER : 0, allMs: 0, idleMs };
  let doneMs = network.contention ? idleMs : 0;
  let busy = true;
  sortTimes(arrivalsMs);
  for (let index = 0; index < arrivalsMs.length; index++) {
    if (index >= needed && arrivalsMs[index] > doneMs) busy = false;
    doneMs = Math.max(doneMs + gapMs, arrivalsMs[index] + checkMs);
    if (index === needed - 1) gathered.quorumMs = doneMs;
    if (busy) gathered.idleMs = doneMs;
  }
  gathered.allMs = doneMs;
  return gathered;
}

/** An all-to-all vote, cast by each member at `sentMs`. Gives the arrivals at `to`, its own vote left out. */
export function votesAt(
  cluster: Cluster,
  to: number,
  sentMs: number[],
  vote: Parcel,
  phase: number,
): number[] {
  const arrivalsMs: number[] = [];
  for (const from of cluster.live) {
    if (from === to || sentMs[from] === NEVER) continue;
    arrivalsMs.push(sentMs[from] + broadcastMs(cluster, from, to, vote, phase));
  }
  return arrivalsMs;
}
