import type { Consensus } from "../src/scenario/schema.js";
import { type NodeTimeouts, timingOf } from "./cometbft-config.js";
import {
  BLOCKS_A_PAGE,
  CometRpc,
  PrunedError,
  type Reply,
  type Validator,
  VOTE_ABSENT,
  VOTE_FOR_BLOCK,
} from "./cometbft-rpc.js";
import { type BlockReport, type PollResult, type Source, SourceError } from "./telemetry.js";

type Meta = NonNullable<Reply<"blockchain">["block_metas"][number]>;

/** What `max_bytes = -1` stands for. */
const LARGEST_BLOCK_BYTES = 104_857_600;
/** What a proposer sets aside for the header and the last commit, after MaxDataBytes in types/block.go. */
const reservedBytes = (validators: number): number => 11 + 626 + 94 + 111 * validators;
/** What they really take, to within about 100 bytes: measured on empty blocks of v0.38. */
const overheadBytes = (signed: number, absent: number): number => 470 + 105 * signed + 17 * absent;

export interface CometbftOptions {
  /** From a validator's config.toml. The RPC does not tell them. */
  timeouts?: NodeTimeouts;
  /** Most blocks to read back, at the start and after an outage. Default 100. */
  backfillBlocks?: number;
  /** Default 5,000. */
  requestTimeoutMs?: number;
}

/** Follows one node through GET requests that change nothing. */
export function cometbftSource(url: string, options: CometbftOptions = {}): Source {
  return new CometbftSource(url, options);
}

class CometbftSource implements Source {
  readonly tunable = ["blockBytes", "blockIntervalMs", "timeoutMs"] as const;
  private readonly rpc: CometRpc;
  private lastStatus: Reply<"status"> | undefined;
  /** The last height read. */
  private height = 0;
  /** Outlasts a failed poll, so that a node that limits its rate is still read to the end. */
  private unsent: BlockReport[] = [];
  private inTouch = false;
  private set: { hash: string; validators: Validator[] } | undefined;
  private params: { hash: string; max_bytes: number; max_gas: number } | undefined;

  constructor(
    url: string,
    private readonly options: CometbftOptions,
  ) {
    this.rpc = new CometRpc(url, options.requestTimeoutMs ?? 5000);
  }

  async poll(): Promise<PollResult> {
    const wasInTouch = this.inTouch;
    this.inTouch = false;
    await this.readNew();
    // Reading back from a distant node takes so long that its newest block would pass for stale.
    if (!wasInTouch && this.unsent.length > 0) await this.readNew();
    const blocks = this.unsent.splice(0);
    const last = blocks.at(-1);
    if (last) last.pending = await this.pending();
    this.inTouch = true;
    // Blocks that appear between two polls are fresh whatever the clocks say; those read back may be old.
    const ageMs = last && !wasInTouch ? Math.max(0, Date.now() - last.timeMs) : 0;
    return { blocks, ageMs, notes: this.notes() };
  }

  close(): void {
    this.rpc.close();
  }

  private async readNew(): Promise<void> {
    const status = await this.rpc.get("status");
    const { sync_info } = status;
    if (sync_info.catching_up) throw new SourceError("The node is still catching up with its chain.");
    // The newest block's commit holds only the first quorum that this node saw; the next block
    // records the late votes too. Reading it early would make slow validators look stopped.
    const newest = sync_info.latest_block_height - 1;
    const backfill = this.options.backfillBlocks ?? 100;
    // A node a little behind is another backend of a load balancer; far behind, the chain was reset.
    if (!isSameChain(this.lastStatus ?? status, status) || newest < this.height - backfill) {
      this.height = 0;
      this.unsent = [];
    }
    this.lastStatus = status;

    const oldest = Math.max(this.height + 1, sync_info.earliest_block_height, newest - backfill + 1);
    for (let minHeight = oldest; minHeight <= newest; minHeight += BLOCKS_A_PAGE) {
      for (const meta of await this.page(minHeight, Math.min(newest, minHeight + BLOCKS_A_PAGE - 1))) {
        const block = await this.read(meta).catch(unlessPruned);
        if (!block) continue;
        this.height = block.height;
        if (this.unsent.push(block) > backfill) this.unsent.shift();
      }
    }
  }

  private async page(minHeight: number, maxHeight: number): Promise<Meta[]> {
    const reply = await this.rpc.get("blockchain", { minHeight, maxHeight }).catch(unlessPruned);
    return (reply?.block_metas ?? [])
      .filter((meta) => meta !== null)
      .sort((a, b) => a.header.height - b.header.height);
  }

  private async read({ header, block_size, num_txs }: Meta): Promise<BlockReport | undefined> {
    const { height } = header;
    const reply = await this.rpc.get("commit", { height });
    const commit = reply?.signed_header.commit;
    if (!commit) return undefined;
    if (!reply.canonical) throw new SourceError(`The commit of block ${height} is not final yet.`);
    if (this.set?.hash !== header.validators_hash) {
      this.set = { hash: header.validators_hash, validators: await this.rpc.validators(height) };
    }
    if (this.params?.hash !== header.consensus_hash) {
      const { consensus_params } = await this.rpc.get("consensus_params", { height });
      this.params = { hash: header.consensus_hash, ...consensus_params.block };
    }

    // An absent vote has no address: its place in the list says whose it is.
    const names = this.set.validators.map((validator) => validator.address);
    const votes = commit.signatures;
    const timesMs = votes.flatMap((vote) =>
      vote.block_id_flag === VOTE_FOR_BLOCK ? (vote.timestamp ?? []) : [],
    );
    if (votes.length !== names.length || timesMs.length === 0) {
      throw new SourceError(`The commit of block ${height} does not match its ${names.length} validators.`);
    }
    const missing = names.filter((_, i) => votes[i].block_id_flag === VOTE_ABSENT);
    const payloadBytes = block_size - overheadBytes(names.length - missing.length, missing.length);
    return {
      version: 1,
      height,
      // A header's time is that of the block before, which would put a failed round on the wrong block.
      timeMs: timesMs.sort((a, b) => a - b)[timesMs.length >> 1],
      transactions: num_txs,
      bytes: num_txs === 0 ? 0 : Math.max(num_txs, payloadBytes),
      round: commit.round,
      missing,
      validators: names,
      consensus: this.consensus(this.params.max_bytes, names.length),
    };
  }

  private consensus(maxBytes: number, validators: number): Partial<Consensus> {
    const limit = maxBytes < 0 ? LARGEST_BLOCK_BYTES : maxBytes;
    return {
      protocol: "tendermint",
      proposer: "rolling",
      selection: "round-robin",
      blockBytes: Math.max(1, limit - reservedBytes(validators)),
      ...timingOf(this.options.timeouts),
    };
  }

  /** Public nodes often turn the mempool calls off, and the twin can do without. */
  private async pending(): Promise<number | undefined> {
    return this.rpc.get("num_unconfirmed_txs").then(
      (reply) => reply.total,
      () => undefined,
    );
  }

  private notes(): string[] {
    const notes: string[] = [];
    if (new Set(this.set?.validators.map((validator) => validator.voting_power)).size > 1) {
      notes.push("Voting power is uneven, and the twin gives every validator the same.");
    }
    if (this.params && this.params.max_gas >= 0) {
      notes.push(
        `Blocks are also limited to ${this.params.max_gas} gas, which the twin does not take from the chain.`,
      );
    }
    if (!this.options.timeouts)
      notes.push("The RPC does not tell a node's timeouts. Give them with --node-config.");
    return notes;
  }
}

/** A test network that is reset keeps its name, but not its first block. */
function isSameChain(before: Reply<"status">, now: Reply<"status">): boolean {
  if (before.node_info.network !== now.node_info.network) return false;
  if (before.sync_info.earliest_block_height !== now.sync_info.earliest_block_height) return true;
  return before.sync_info.earliest_block_hash === now.sync_info.earliest_block_hash;
}

/** A node may prune a height between two requests. */
function unlessPruned(error: unknown): undefined {
  if (error instanceof PrunedError) return undefined;
  throw error;
}
