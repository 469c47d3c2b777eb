import type { Behaviour } from "../../scenario/schema.js";
import { zeros } from "../kernel/copy.js";
import type { Block } from "../ledger/block.js";
import type { Epoch } from "../ledger/epoch.js";
import type { Executor, Hardware } from "../machine/state.js";
import type { Mempool } from "../mempool/state.js";
import type { Envelope } from "../network/envelope.js";
import type { Unsent } from "../network/state.js";
import type { Relay } from "../relay/state.js";
import { createTimers } from "./timer-table.js";

/** The state of one host. */
export interface Replica {
  /** The node that it runs. */
  readonly id: number;
  up: boolean;
  upSinceMs: number;
  behaviour: Behaviour | null;
  /** When each of its FIFO resources will have done the work that is queued. */
  uplinkFreeMs: number;
  downlinkFreeMs: number;
  cpuFreeMs: number;
  unsent: Unsent[];
  /** Until then a download is under way that a short one must not overtake. */
  inOrderUntilMs: number;
  /** Null unless the scenario describes machines. */
  hardware: Hardware | null;
  /** Null until execution has a cost. */
  executor: Executor | null;
  uplinkBusyMs: number;
  downlinkBusyMs: number;
  cpuBusyMs: number;
  tip: Block;
  epoch: Epoch;
  epochSinceMs: number;
  /** Whether it has a seat in the committee and has started the protocol. */
  voting: boolean;
  /** Its engine restarts until then. */
  readyMs: number;
  protocolState: unknown;
  /** Null until a fork takes it out of an epoch that may go on. */
  leftEpochs: { id: number; protocolState: unknown }[] | null;
  timers: number[];
  /** Nothing leaves before the block under construction, or a check under way, is done. */
  buildingUntilMs: number;
  /** When it last heard from each node. */
  heardMs: number[];
  /** Messages for a later height or epoch. */
  backlog: Envelope[];
  /** Messages that it holds back while Byzantine. */
  held: Held[];
  /** Messages that wait for a sending loop, the next first. */
  polled: Held[];
  heartbeats: number;
  /** Null unless it votes on a chain without empty blocks. */
  sleep: Sleep | null;
  /** Whether a message may have to wait or wake it, and so cannot go straight to the protocol. */
  gated: boolean;
  sync: Sync;
  /** Each is null until the node needs it. */
  mempool: Mempool | null;
  relay: Relay | null;
}

export interface Held {
  untilMs: number;
  envelope: Envelope;
  to: number;
}

export interface Sleep {
  asleep: boolean;
  /** Whether its tip has moved since it last looked for work. */
  newTip: boolean;
  /** When its tip last moved. */
  tipMs: number;
  /** Since when it has waited for a batch of transactions that are not final. */
  noticedMs: number;
}

export interface Sync {
  /** A node that seems to be ahead, or -1. */
  lead: number;
  requests: number;
  /** The last request has until then to be answered. */
  waitUntilMs: number;
  /** Whether the next request has already waited for the node's own queues. */
  deferred: boolean;
  /** How far the download has come, in chain bytes. */
  fetchedBytes: number;
}

export function createReplica(id: number, first: Block, capacity: number): Replica {
  return {
    id,
    up: false,
    upSinceMs: 0,
    behaviour: null,
    uplinkFreeMs: 0,
    downlinkFreeMs: 0,
    cpuFreeMs: 0,
    unsent: [],
    inOrderUntilMs: Number.NEGATIVE_INFINITY,
    hardware: null,
    executor: null,
    uplinkBusyMs: 0,
    downlinkBusyMs: 0,
    cpuBusyMs: 0,
    tip: first,
    epoch: first.epoch,
    epochSinceMs: 0,
    voting: false,
    readyMs: 0,
    protocolState: null,
    leftEpochs: null,
    timers: createTimers(),
    buildingUntilMs: 0,
    heardMs: zeros(capacity),
    backlog: [],
    held: [],
    polled: [],
    heartbeats: 0,
    sleep: null,
    gated: false,
    sync: { lead: -1, requests: 0, waitUntilMs: 0, deferred: false, fetchedBytes: 0 },
    mempool: null,
    relay: null,
  };
}
