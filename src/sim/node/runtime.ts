import { InputError } from "../../errors.js";
import { reorganises } from "../../scenario/declaration.js";
import { relayOf } from "../../scenario/dissemination.js";
import type { Behaviour } from "../../scenario/schema.js";
import { reply } from "../clients/replies.js";
import { cast } from "../fast/cast.js";
import { updateTallies } from "../fast/votes.js";
import { uniform } from "../kernel/random.js";
import { type Batch, sequence } from "../ledger/batch.js";
import { type Block, epochAfter, epochHasEnded } from "../ledger/block.js";
import { buildBlock } from "../ledger/builder.js";
import { signaturesMs } from "../ledger/certificates.js";
import { buildHeader, deriveBlock } from "../ledger/derived.js";
import type { Epoch } from "../ledger/epoch.js";
import { executeFinal, passesOrWaits, restartExecutor, stopExecutor } from "../machine/executor.js";
import { busyUntilMs, machineOf, writeDurably } from "../machine/machines.js";
import { nextContent } from "../mempool/author.js";
import { unsettleClients } from "../mempool/clients.js";
import { onFinal } from "../mempool/holder.js";
import { mempoolOf } from "../mempool/mempool.js";
import { awaitBatches, payloadOf } from "../mempool/payload.js";
import { portOf } from "../mempool/ports.js";
import type { Mempool } from "../mempool/state.js";
import { takeBatch, waitingBytes } from "../mempool/take.js";
import { ANY_HEIGHT, type Envelope, readdress } from "../network/envelope.js";
import { relay } from "../network/gossip.js";
import { waitingPartsMs } from "../network/parts.js";
import { compute, loopBack, uplinkFreeMs } from "../network/transport.js";
import { loseQueued, withdraw } from "../network/withdraw.js";
import type { Probe } from "../probe.js";
import type { DeclaredProtocol } from "../protocol/defaults.js";
import {
  type Load,
  type Message,
  PROTOCOL_TIMERS,
  type Symptom,
  type Vote,
  type VoteOptions,
} from "../protocol/protocol.js";
import type { Tally } from "../protocol/quorum.js";
import { getProtocol } from "../protocol/registry.js";
import { onRelayFinal, relayedContent } from "../relay/relay.js";
import type { State } from "../state.js";
import type { Tracer } from "../trace.js";
import { misbehave } from "./byzantine.js";
import { recordFinal } from "./finality.js";
import { createSleep, isNewProposal, restartWait, review, skipsEmptyBlocks, workDueMs } from "./idle.js";
import { keepLeftEpoch, restoreLeftEpoch } from "./left-epochs.js";
import type { Node, ServiceMessage } from "./node.js";
import { pushToObservers } from "./observers.js";
import { COMMITTEE, departureMs, dispatch, wrap } from "./outbox.js";
import type { Replica, Sleep } from "./replica.js";
import { planRestart } from "./restart.js";
import {
  hint,
  holdsNamed,
  onService,
  onServiceTimer,
  postpone,
  putInBacklog,
  startServices,
} from "./services.js";
import { poll, suspect, watch } from "./sync.js";
import { ALL_TIMERS, NodeTimer } from "./timer-table.js";
import { clearTimer, clearTimers, expires, setTimer } from "./timers.js";

/** Far more than the largest backlog, so only a faulty protocol reaches it. */
const MAX_OWN_MESSAGES = 5_000_000;

/**
 * Runs one host: it passes messages and timers to the protocol, and is the protocol's context.
 * Between events all that it knows is in `replica`, so a clone needs only new handles.
 */
export class NodeRuntime implements Node {
  readonly id: number;
  readonly replica: Replica;
  private protocol: DeclaredProtocol;
  /** Messages to handle once the protocol's present call returns. */
  private readonly inbox: Envelope[] = [];
  private unsettled = false;

  constructor(
    readonly state: State,
    readonly host: number,
    readonly tracer: Tracer | null,
    private readonly probe: Probe | null,
  ) {
    this.replica = state.replicas[host];
    this.id = this.replica.id;
    this.protocol = getProtocol(this.replica.epoch.config.protocol);
  }

  get nowMs(): number {
    return this.state.nowMs;
  }

  get epoch(): Epoch {
    return this.replica.epoch;
  }

  get tip(): Block {
    return this.replica.tip;
  }

  get behaviour(): Behaviour | null {
    return this.replica.behaviour;
  }

  get uplinkFreeMs(): number {
    return (
      Math.max(departureMs(this), uplinkFreeMs(this.state, this.host)) + waitingPartsMs(this.state, this.host)
    );
  }

  get cpuFreeMs(): number {
    return busyUntilMs(this.replica);
  }

  get uplinkMsPerByte(): number {
    return this.state.transport.links.upMsPerByte[this.host];
  }

  get cpuMsPerByte(): number {
    const { pool, conditions } = this.state;
    const { cores, slowdown, ingestMsPerMb, storeMsPerMb } = machineOf(this.state, this.host);
    const checkMs = (pool.log.count * conditions.execution.perTransactionMs) / Math.max(1, pool.log.bytes);
    return Math.max(((checkMs + ingestMsPerMb / 1e6) * slowdown) / cores, storeMsPerMb / 1e6);
  }

  get laneCount(): number {
    return this.state.laneCount;
  }

  get blockedUntilMs(): number {
    return this.replica.executor?.blockedUntilMs ?? 0;
  }

  get idle(): boolean {
    const { sleep } = this.replica;
    return sleep !== null && workDueMs(this, sleep) > this.state.nowMs;
  }

  get batching(): boolean {
    const { epoch, voting } = this.replica;
    return epoch.dissemination === "batches" && voting && !this.protocol.spreadsTransactions;
  }

  get relaying(): boolean {
    const { dissemination, nodes } = this.replica.epoch;
    const singly =
      dissemination === "leader" ? Boolean(this.state.conditions.workload.entry) : dissemination === "gossip";
    return (
      singly && !this.protocol.spreadsTransactions && (nodes[this.id] === this.id || nodes.includes(this.id))
    );
  }

  /** Whether its blocks name transactions that the recipients should hold, and do not carry them. */
  private get naming(): boolean {
    if (this.replica.epoch.dissemination !== "gossip") return this.batching;
    return (
      !this.protocol.spreadsTransactions && relayOf(this.state.conditions.network).blocks === "short-ids"
    );
  }

  send(to: number, message: Message, load?: Load): void {
    if (this.state.hosts.of[to] === undefined) this.blame(`sent a message to ${to}, which is no node`);
    this.persist(message);
    const envelope = wrap(this, message, load, message.height, this.naming);
    if (to === this.id) this.keepCopy(envelope);
    this.post(envelope, to);
  }

  broadcast(message: Message, load?: Load): void {
    this.persist(message);
    const bodyTo = load?.body ? load.bodyTo : undefined;
    const envelope = wrap(
      this,
      message,
      bodyTo === undefined ? load : { ...load, body: null },
      message.height,
      this.naming,
    );
    if (bodyTo !== undefined) envelope.skip = bodyTo;
    this.keepCopy(envelope);
    this.post(envelope, COMMITTEE);
    if (bodyTo !== undefined) this.post(wrap(this, message, load, message.height, this.naming), bodyTo);
  }

  vote(message: Vote, options?: VoteOptions): void {
    const { fast } = this.state;
    this.persist(message);
    const envelope = wrap(this, message, undefined, message.height, false);
    this.keepCopy(envelope);
    if (fast === null || this.protocol.tallyOf === undefined || !cast(this, fast, envelope, options))
      this.post(envelope, COMMITTEE);
  }

  tallyOf(vote: Vote): Tally | null {
    return this.protocol.tallyOf?.(this.replica.protocolState, vote) ?? null;
  }

  withdrawBlocks(): void {
    withdraw(this.state, this.host, ({ hasBody, service }) => hasBody && !service);
  }

  setTimer(timer: number, atMs: number): void {
    if (timer >>> 0 !== timer || timer >= PROTOCOL_TIMERS || Number.isNaN(+atMs)) {
      this.blame(`set timer ${timer} to ${atMs}; timers are numbered 0 to ${PROTOCOL_TIMERS - 1}`);
    }
    setTimer(this.state, this.host, timer, atMs);
  }

  clearTimer(timer: number): void {
    if (timer < PROTOCOL_TIMERS) clearTimer(this.replica.timers, timer);
  }

  buildBlock(parent = this.replica.tip, batches?: readonly Batch[]): Block {
    const { state, replica } = this;
    const { blockBytes } = replica.epoch.config;
    let content = batches && sequence(state.pool.log, this.laneCount, parent.cursor, batches, blockBytes);
    if (this.batching) content = nextContent(this, replica.mempool as Mempool, parent.cursor);
    else if (this.relaying) content = relayedContent(this, parent.cursor);
    const block = buildBlock(state, this.host, parent, departureMs(this), content);
    replica.buildingUntilMs = block.sentMs;
    return block;
  }

  buildHeader(previous: Block | null): Block {
    if (!this.epoch.dag) this.blame("built a header, but does not declare `dag`");
    const payload = payloadOf(this, mempoolOf(this), previous);
    const header = buildHeader(this.state, this.host, departureMs(this), payload);
    this.replica.buildingUntilMs = header.sentMs;
    return header;
  }

  awaitBatches(previous: Block | null, count: number, timer: number): boolean {
    return awaitBatches(this, mempoolOf(this), previous, count, timer);
  }

  commitOrder(headers: readonly Block[], checkpoint: object): boolean {
    if (headers.length === 0) this.blame("committed an order without an anchor");
    const block = epochHasEnded(this) ? null : deriveBlock(this.state, this.tip, headers, checkpoint);
    if (block !== null) this.commit(block);
    return block !== null;
  }

  waitingBytes(from: number): number {
    return waitingBytes(this, from);
  }

  takeBatch(lanes: readonly number[], from: number, laneBytes: number, onlyFull: boolean): Batch | null {
    return takeBatch(this, lanes, from, laneBytes, onlyFull);
  }

  heardFrom(nodes: readonly number[], atMs: number): void {
    const { heardMs } = this.replica;
    for (const node of nodes) heardMs[node] = Math.max(heardMs[node], atMs);
  }

  verify(signatures: number, certificates?: number): void {
    const { conditions } = this.state;
    const cpuMs = signaturesMs(this.epoch, conditions.execution, signatures, certificates);
    if (cpuMs > 0) this.replica.buildingUntilMs = compute(this.state, this.host, departureMs(this), cpuMs);
  }

  commit(block: Block): void {
    const { tip, epoch, voting } = this.replica;
    if (tip.next !== null && tip.next.id !== epoch.id) return;
    if (block.parentId !== tip.id && epoch.finality === "certain") {
      // After a fork, a sync may have put a rival in place of the tip that the node's votes were for.
      if (this.state.chain.violations > 0) return;
      this.blame(
        `committed block ${block.id} of height ${block.height}, which is no child of the node's tip`,
      );
    }
    this.moveTip(block, false);
    if (voting && epoch.observers.length > 0) pushToObservers(this, block);
  }

  syncFrom(peer: number): void {
    suspect(this, peer);
  }

  count(event: Symptom): void {
    if (!(event in this.state.symptoms))
      this.blame(`counted "${event}". Allowed: failedRound, fastPath, rejected`);
    this.state.symptoms[event] += 1 / this.replica.epoch.members.length;
  }

  mark(name: string): void {
    this.probe?.mark(this.protocol.name, name);
  }

  random(): number {
    return uniform(this.state.protocolRandom);
  }

  serve(to: number, message: ServiceMessage, load?: Load): void {
    const envelope = wrap(this, message, load, message.type === "final" ? message.height : undefined, false);
    envelope.service = true;
    envelope.port = portOf(this, message.type);
    if (message.type !== "heartbeat") envelope.epoch = null;
    this.post(envelope, to);
  }

  remind(message: ServiceMessage, atMs: number): void {
    const envelope = wrap(this, message, undefined, undefined, false);
    envelope.service = true;
    envelope.epoch = null;
    envelope.cpuMs = 0;
    loopBack(this.state, this.host, envelope, atMs);
  }

  requeue(envelope: Envelope): void {
    this.inbox.push(envelope);
    this.unsettled = true;
  }

  adopt(tip: Block): void {
    const { replica } = this;
    this.moveTip(tip, true);
    if (!replica.voting || epochAfter(tip).id !== replica.epoch.id) return;
    clearTimers(replica.timers, PROTOCOL_TIMERS);
    this.protocol.resume(this, replica.protocolState);
  }

  receive(envelope: Envelope): void {
    const { replica, state } = this;
    if (replica.up === false) return;
    if (envelope.reached !== null && !relay(state, this.host, envelope, departureMs(this), this.tracer))
      return;
    replica.heardMs[envelope.from] = state.nowMs;
    if (replica.hardware === null) replica.cpuBusyMs += envelope.cpuMs;
    this.route(envelope);
    if (this.unsettled) this.settle();
  }

  flush(): void {
    if (this.unsettled) this.settle();
  }

  onTimer(timer: number): void {
    if (!expires(this.state, this.host, timer)) return;
    if (timer < PROTOCOL_TIMERS) {
      if (this.state.fast !== null) updateTallies(this, this.state.fast);
      if (!this.replica.gated || this.mayFire(timer))
        this.protocol.onTimer(this, this.replica.protocolState, timer);
    } else if (timer === NodeTimer.restart) this.endRestart();
    else onServiceTimer(this, timer);
    if (this.unsettled) this.settle();
  }

  crash(): void {
    const { replica } = this;
    // The votes that it has checked are on its disk. One that it had yet to act on is lost.
    if (this.state.fast !== null) updateTallies(this, this.state.fast);
    this.inbox.length = 0;
    replica.up = false;
    unsettleClients(this.state);
    replica.backlog = [];
    replica.held = [];
    replica.polled = [];
    if (replica.executor !== null) stopExecutor(replica.executor, this.nowMs);
    loseQueued(this.state, this.host);
    if (replica.mempool !== null) replica.mempool.waiting = [];
    if (replica.relay !== null) replica.relay.waiting = [];
    clearTimers(replica.timers, ALL_TIMERS);
  }

  boot(): void {
    const { replica, state } = this;
    replica.up = true;
    unsettleClients(state);
    replica.upSinceMs = state.nowMs;
    if (replica.executor !== null) restartExecutor(state, this.host, replica.executor);
    if (replica.voting) {
      this.protocol.resume(this, replica.protocolState);
      startServices(this);
    } else {
      this.startEpoch();
    }
    watch(this);
    if (state.nowMs > 0) poll(this);
    this.settle();
  }

  redraw(): void {
    const { up, voting, protocolState } = this.replica;
    if (up && voting) this.protocol.redraw?.(this, protocolState);
  }

  /** A node that restarts must not contradict a vote or a proposal, so each is on disk before it leaves. */
  private persist(message: Message): void {
    if (this.replica.hardware !== null && message.block !== undefined && message.durable !== false)
      writeDurably(this.state, this.replica);
  }

  private post(envelope: Envelope, to: number): void {
    if (this.replica.behaviour === null) dispatch(this, envelope, to);
    else misbehave(this, envelope, to);
  }

  private keepCopy(envelope: Envelope): void {
    const { state, replica } = this;
    if (replica.buildingUntilMs <= state.nowMs) {
      this.requeue(envelope);
      return;
    }
    const own = readdress(envelope);
    own.cpuMs = 0;
    loopBack(state, this.host, own, replica.buildingUntilMs);
  }

  /** The usual case is apart from the rest, so that it is small enough to be inlined in the event loop. */
  private route(envelope: Envelope): void {
    const { replica } = this;
    const ahead = envelope.height === ANY_HEIGHT ? 1 : envelope.height - replica.tip.height;
    if (
      envelope.epoch !== replica.epoch ||
      ahead > 1 ||
      envelope.service ||
      envelope.digestsOf !== null ||
      replica.gated
    ) {
      this.routeUnusual(envelope);
    } else if (ahead === 1 && replica.voting) {
      this.protocol.onMessage(this, replica.protocolState, envelope.from, envelope.message);
    }
  }

  private routeUnusual(envelope: Envelope): void {
    const { replica } = this;
    const { epoch, height } = envelope;
    if (epoch !== replica.epoch && epoch !== null && epoch.id !== replica.epoch.id) {
      if (epoch.number >= replica.epoch.number) postpone(this, envelope);
      else hint(this, envelope.from);
    } else if (height !== replica.tip.height + 1 && height !== ANY_HEIGHT) {
      if (height > replica.tip.height) postpone(this, envelope);
    } else if (envelope.service) {
      onService(this, envelope.from, envelope.message as ServiceMessage);
    } else if (replica.voting) {
      if (envelope.digestsOf !== null && !holdsNamed(this, envelope, envelope.digestsOf)) return;
      if (replica.executor !== null && !passesOrWaits(this.state, this.host, replica.executor, envelope))
        return;
      if (replica.sleep?.asleep && envelope.message.block && isNewProposal(this, envelope.carried))
        this.wake();
      this.protocol.onMessage(this, replica.protocolState, envelope.from, envelope.message);
    } else if (replica.epoch.seats[this.id] >= 0 && replica.readyMs >= this.nowMs) {
      putInBacklog(this, envelope);
    }
  }

  /** A sleeping node drops a timer, and one that executes puts it off. Mining goes on meanwhile. */
  private mayFire(timer: number): boolean {
    if (this.replica.sleep?.asleep) return false;
    if (this.blockedUntilMs <= this.nowMs || this.epoch.proposers === "mining") return true;
    setTimer(this.state, this.host, timer, this.blockedUntilMs);
    return false;
  }

  lookForWork(): void {
    if (this.replica.sleep?.asleep) this.unsettled = true;
  }

  private wake(): void {
    const { replica } = this;
    (replica.sleep as Sleep).asleep = false;
    clearTimers(replica.timers, PROTOCOL_TIMERS);
    this.protocol.wake(this, replica.protocolState);
    watch(this);
  }

  private moveTip(block: Block, synced: boolean): void {
    const { state, replica } = this;
    const { executor } = replica;
    const executedMs = executor === null ? state.nowMs : executeFinal(state, this.host, executor, block);
    recordFinal(state, replica, block, executedMs);
    const before = replica.tip;
    replica.tip = block;
    if (replica.sleep !== null) restartWait(replica.sleep, state.nowMs);
    if (replica.mempool !== null) onFinal(this, replica.mempool);
    if (replica.relay !== null) onRelayFinal(this, replica.relay, before.cursor);
    if (state.entries !== null && this.host === this.id) reply(state, state.entries, this.id, executedMs);
    this.tracer?.commit(state.nowMs, this.host, block, synced);
    this.probe?.commit(this.host, block, state.nowMs);
    // A miner on a losing branch goes on finalising, so there progress does not show that all is well.
    if (synced || replica.sync.lead < 0 || !reorganises(replica.epoch)) watch(this);
    this.reopenBacklog();
  }

  private reopenBacklog(): void {
    const { replica } = this;
    this.unsettled = true;
    if (replica.backlog.length === 0) return;
    for (const envelope of replica.backlog) this.inbox.push(envelope);
    replica.backlog = [];
  }

  /** Does what had to wait for the protocol's call to return. */
  private settle(): void {
    const { replica, inbox } = this;
    for (let next = 0; ; next++) {
      do {
        while (epochHasEnded(replica)) this.enterEpoch();
      } while (replica.sleep !== null && this.wakesUp(replica.sleep));
      if (next === inbox.length) break;
      if (next > MAX_OWN_MESSAGES) this.blame("keeps sending itself messages without letting time pass");
      this.route(inbox[next]);
    }
    while (inbox.length > 0) inbox.pop();
    this.unsettled = false;
  }

  /** Only a new tip puts a node to sleep: one that woke for a proposal must see it through. */
  private wakesUp(sleep: Sleep): boolean {
    if (!(sleep.asleep || sleep.newTip) || !review(this, sleep)) return false;
    this.wake();
    return true;
  }

  private enterEpoch(): void {
    const { replica, state } = this;
    const before = replica.epoch;
    keepLeftEpoch(this);
    replica.epoch = epochAfter(replica.tip);
    planRestart(this, before);
    replica.epochSinceMs = state.nowMs;
    this.protocol = getProtocol(replica.epoch.config.protocol);
    this.tracer?.enter(state.nowMs, this.host, replica.epoch);
    clearTimers(replica.timers, PROTOCOL_TIMERS);
    this.startAfresh();
  }

  private endRestart(): void {
    this.startAfresh();
    this.reopenBacklog();
  }

  private startAfresh(): void {
    clearTimer(this.replica.timers, NodeTimer.heartbeat);
    clearTimer(this.replica.timers, NodeTimer.restart);
    watch(this);
    this.startEpoch();
  }

  private startEpoch(): void {
    const { replica } = this;
    const seated = replica.epoch.seats[this.id] >= 0;
    const restarting = seated && replica.readyMs > this.nowMs;
    if (restarting) setTimer(this.state, this.host, NodeTimer.restart, replica.readyMs);
    replica.voting = seated && !restarting;
    replica.sleep = replica.voting && skipsEmptyBlocks(replica.epoch) ? createSleep(this.nowMs) : null;
    replica.gated = restarting || replica.sleep !== null || replica.executor !== null;
    if (this.batching) mempoolOf(this);
    if (!replica.voting) replica.protocolState = null;
    else if (restoreLeftEpoch(this)) this.protocol.resume(this, replica.protocolState);
    else {
      replica.protocolState = this.protocol.create(this);
      this.protocol.start(this, replica.protocolState);
    }
    startServices(this);
  }

  private blame(deed: string): never {
    throw new InputError(`Protocol "${this.protocol.name}" ${deed}.`);
  }
}
