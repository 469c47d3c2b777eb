import { type Batch, measure, sequence } from "../ledger/batch.js";
import type { Block } from "../ledger/block.js";
import { buildBlock } from "../ledger/builder.js";
import { admit } from "../ledger/pool.js";
import { compute } from "../network/transport.js";
import { bytesBefore, positionAfter } from "../workload/log.js";
import type { Node } from "./node.js";
import { departureMs } from "./outbox.js";

/** What a protocol needs of its node if it spreads transactions itself, and its blocks carry only digests. */
export class Intake {
  constructor(private readonly node: Node) {}

  get laneCount(): number {
    return this.node.state.hosts.capacity;
  }

  /** How fast the node can pass transactions on: the slower of its uplink and its CPU decides. */
  get bytesPerMs(): number {
    return 1 / Math.max(this.uplinkMsPerByte, this.cpuMsPerByte);
  }

  /** When the slower of the two will have done the work that is queued. */
  get freeMs(): number {
    const { replica, uplinkFreeMs } = this.node;
    if (this.cpuMsPerByte <= this.uplinkMsPerByte) return uplinkFreeMs;
    return Math.max(uplinkFreeMs, replica.cpuFreeMs);
  }

  private get uplinkMsPerByte(): number {
    return this.node.state.transport.links.upMsPerByte[this.node.host];
  }

  private get cpuMsPerByte(): number {
    const { log } = this.node.state.pool;
    return this.checkMs(log.count) / Math.max(1, log.bytes);
  }

  /** About what each lane has brought since position `from`. */
  waitingBytes(from: number): number {
    const { pool, nowMs } = this.node.state;
    admit(pool, nowMs);
    return (pool.log.bytes - bytesBefore(pool.log, from)) / this.laneCount;
  }

  /**
   * Batches what clients have handed in on `lanes` since position `from`: `laneBytes` of each lane
   * or, unless `onlyFull`, what there is. Null if that is nothing.
   */
  take(lanes: readonly number[], from: number, laneBytes: number, onlyFull: boolean): Batch | null {
    const { state, host, id, nowMs } = this.node;
    const { laneCount } = this;
    const { log } = state.pool;
    admit(state.pool, nowMs);
    const rows = Math.floor((positionAfter(log, from, laneBytes * laneCount) - from) / laneCount);
    const full = from + (rows + 1) * laneCount <= log.count;
    if (onlyFull && !full) return null;
    const to = full ? from + Math.max(1, rows) * laneCount : log.count;
    const { transactions, bytes } = measure(log, laneCount, lanes, from, to);
    if (transactions === 0 && !full) return null;
    // They were checked as they came in, so the work takes up the CPU but does not hold the batch back.
    compute(state, host, nowMs, this.checkMs(transactions));
    return { entry: id, lanes, from, to, transactions, bytes };
  }

  /** What checking transactions costs a node that receives them. */
  checkMs(transactions: number): number {
    return transactions * this.node.state.conditions.execution.perTransactionMs;
  }

  /** What checking a block of digests costs. */
  get checkBlockMs(): number {
    return this.node.state.conditions.execution.validateBlockMs;
  }

  /** Builds a child of the tip from batches that the node holds. */
  buildBlock(batches: readonly Batch[]): Block {
    const { node } = this;
    const { state, tip, epoch } = node;
    const content = sequence(state.pool.log, this.laneCount, tip.cursor, batches, epoch.config.blockBytes);
    const block = buildBlock(state, node.host, tip, departureMs(node), content);
    node.replica.buildingUntilMs = block.sentMs;
    return block;
  }

  /** Notes that a certificate shows every member to have been there at `atMs`. */
  heardAll(atMs: number): void {
    const { heardMs } = this.node.replica;
    for (const member of this.node.epoch.members) heardMs[member] = Math.max(heardMs[member], atMs);
  }
}
