// Which node each group of clients uses. A group that gets no reply submits all that waits to the next node. What is
// submitted again keeps its place in the log, so it can be committed only once.
import { declarationOf } from "../../scenario/declaration.js";
import type { Workload } from "../../scenario/schema.js";
import { eventFor, Kind } from "../kernel/events.js";
import { schedule } from "../kernel/queue.js";
import { epochAfter } from "../ledger/block.js";
import { lanePosition } from "../ledger/cursor.js";
import type { Epoch } from "../ledger/epoch.js";
import { stallThresholdMs } from "../metrics/latency.js";
import type { State } from "../state.js";
import { arrivalMs, nextOfLane } from "../workload/log.js";
import { receiveReplies, reply } from "./replies.js";
import { homesOf, weightsOf } from "./shares.js";
import type { ClientGroup, Entries } from "./state.js";

/** Each retry doubles the wait, up to this many times the usual one. */
const MAX_BACKOFF = 4;

/** Long enough to sit out a failed round, or a slow run of mined blocks. */
const usualRetryMs = (epoch: Epoch): number =>
  epoch.proposers === "mining"
    ? stallThresholdMs(epoch)
    : 2 * (epoch.config.blockIntervalMs + epoch.config.timeoutMs);

const needsEntries = ({ entry, reply, clients }: Workload, { dissemination }: Epoch): boolean =>
  Boolean(entry || reply) || typeof clients === "number" || dissemination === "gossip";

/** Gives each group its home under the present workload and epoch. */
export function arrangeClients(state: State): void {
  const { conditions, chain, hosts, laneCount, pool } = state;
  const epoch = epochAfter(chain.tip);
  if (!needsEntries(conditions.workload, epoch)) {
    state.entries = null;
    return;
  }
  state.entries ??= {
    groups: Array.from({ length: laneCount }, (_, lane) => createGroup(lanePosition(pool.settled, lane))),
    order: [],
    replies: [],
    reviewMs: Number.POSITIVE_INFINITY,
  };
  const { entries } = state;
  // A protocol that spreads transactions itself deals the lanes to its members, and only members make batches.
  const { spreadsTransactions } = declarationOf(epoch.config.protocol);
  const able = spreadsTransactions || epoch.dissemination === "batches" ? epoch.members : epoch.nodes;
  const weights = spreadsTransactions ? null : weightsOf(conditions.workload.entry, hosts.capacity);
  const homes = weights && homesOf(weights, laneCount);
  const isListed = (node: number): number => Number(weights === null || weights[node] > 0);
  entries.order = Object.freeze(able.toSorted((a, b) => isListed(b) - isListed(a)));
  for (const [lane, group] of entries.groups.entries()) {
    const home = homes?.[lane] ?? able[lane % able.length];
    if (home !== group.home) group.hops = 0;
    group.home = home;
  }
  followFaults(state);
  scheduleReview(state, entries);
}

function createGroup(answered: number): ClientGroup {
  return {
    home: -1,
    entry: -1,
    submittedMs: 0,
    sinceMs: 0,
    hops: 0,
    leftMs: 0,
    retries: 0,
    answered,
    heard: new Map(),
  };
}

/** Called when nodes have crashed or restarted. */
export function followFaults(state: State): void {
  const { entries, replicas, nowMs } = state;
  if (entries === null) return;
  entries.replies = entries.replies.filter(({ node, sentMs }) => replicas[node].up || sentMs <= nowMs);
  for (const [lane, group] of entries.groups.entries())
    if (entryOf(state, entries, group) !== group.entry) submit(state, entries, lane);
}

/** Without `workload.entry`, clients leave a node that is down at once. */
function entryOf({ conditions, replicas }: State, { order }: Entries, { home, hops }: ClientGroup): number {
  const first = (order.includes(home) ? order.indexOf(home) : home) + hops;
  for (let step = 0; step < order.length && !conditions.workload.entry; step++) {
    const node = order[(first + step) % order.length];
    if (replicas[node].up) return node;
  }
  return order[first % order.length];
}

/** The group hands what waits to its entry. A node that holds some of it as final says so. */
function submit(state: State, entries: Entries, lane: number): void {
  const group = entries.groups[lane];
  group.entry = entryOf(state, entries, group);
  group.submittedMs = group.sinceMs = state.nowMs;
  const asked = state.conditions.workload.reply === "f+1" ? epochAfter(state.chain.tip).nodes : [group.entry];
  for (const node of asked)
    reply(state, entries, node, Math.max(state.nowMs, state.replicas[node].executor?.freeMs ?? 0), [lane]);
}

/** The position before which a lane's clients have nothing to submit. They notice when a reversal undoes a reply. */
export const donePosition = ({ chain }: State, { groups }: Entries, lane: number): number =>
  Math.min(groups[lane].answered, lanePosition(chain.tip.cursor, lane));

/** When a group gives up on its entry. If nothing waits, that is no sooner than for a transaction sent now. */
function retryAtMs(state: State, entries: Entries, lane: number): number {
  const { pool, laneCount, conditions, chain, nowMs } = state;
  const { sinceMs, retries } = entries.groups[lane];
  const usualMs = usualRetryMs(epochAfter(chain.tip));
  const { retryMs = usualMs } = conditions.workload;
  const oldest = nextOfLane(donePosition(state, entries, lane), lane, laneCount);
  if (oldest >= pool.log.count) return nowMs + retryMs;
  const waitMs = Math.min(retryMs * 2 ** retries, Math.max(retryMs, MAX_BACKOFF * usualMs));
  return Math.max(sinceMs, arrivalMs(pool.log, oldest)) + waitMs;
}

function scheduleReview(
  state: State,
  entries: Entries,
  lanes: Iterable<number> = entries.groups.keys(),
): void {
  let atMs = entries.reviewMs;
  for (const lane of lanes) atMs = Math.min(atMs, Math.max(state.nowMs, retryAtMs(state, entries, lane)));
  if (atMs < entries.reviewMs) schedule(state.queue, atMs, eventFor(Kind.clients, 0), 0);
  entries.reviewMs = atMs;
}

/** Whether the chain has heard from the group's home since they left it, and the home keeps up with the chain. */
function isHomeWell(state: State, { home, leftMs }: ClientGroup): boolean {
  const { up, tip } = state.replicas[home];
  return up && tip.builtMs > leftMs && state.chain.tip.roster.heardMs[home] > leftMs;
}

/** Handles the replies and retries that are due, and returns whether any client got its reply. */
export function serveClients(state: State): boolean {
  const { entries, nowMs } = state;
  if (entries === null) return false;
  const answered = receiveReplies(state, entries);
  for (const lane of answered) {
    const group = entries.groups[lane];
    group.sinceMs = nowMs;
    group.retries = 0;
    if (group.hops === 0 || !isHomeWell(state, group)) continue;
    group.hops = 0;
    submit(state, entries, lane);
  }
  if (entries.reviewMs > nowMs) {
    // A reply ends the back-off.
    scheduleReview(state, entries, answered);
    return answered.length > 0;
  }
  for (const [lane, group] of entries.groups.entries()) {
    if (retryAtMs(state, entries, lane) > nowMs) continue;
    if (group.entry === group.home) group.leftMs = nowMs;
    group.hops++;
    group.retries++;
    submit(state, entries, lane);
  }
  entries.reviewMs = Number.POSITIVE_INFINITY;
  scheduleReview(state, entries);
  return answered.length > 0;
}
