// Nakamoto consensus. Each node mines at exponential times on the longest chain that it knows, the
// first seen on a tie, and holds a block final once `confirmations` blocks lie on top of it.
import type { Block } from "../../sim/ledger/block.js";
import type { Epoch } from "../../sim/ledger/epoch.js";
import {
  type BlockTree,
  connect,
  createTree,
  FETCH_TIMER,
  fetchMissing,
  findLink,
  holds,
  insert,
  need,
  onTreeMessage,
  prune,
  review,
  type TreeMessage,
} from "../../sim/protocol/block-tree.js";
import type { Context, Protocol } from "../../sim/protocol/protocol.js";
import { answerRival, type Hoard, withhold } from "./selfish.js";

interface Mined {
  readonly type: "block";
  readonly block: Block;
}

type NakamotoMessage = Mined | TreeMessage<Mined>;

interface NakamotoState {
  tree: BlockTree<Mined>;
  /** The end of the longest public chain. */
  head: Block;
  /** This node's mean time to a block. */
  miningMs: number;
  hoard: Hoard;
}

type Node = Context<NakamotoMessage>;

const MINE_TIMER = 0;
/** A fork that goes deeper below the last final block is resolved by a sync. */
const KEPT_BLOCKS = 16;

export const nakamoto: Protocol<NakamotoState, NakamotoMessage> = {
  name: "nakamoto",
  description: "Proof of work: live without a quorum, but slow and only probably final",
  proposers: "mining",
  finality: "probable",
  attacks: ["selfish"],
  settings: {
    confirmations: {
      type: "integer",
      default: 6,
      max: 100,
      fuzz: [0, 6],
      description: "Blocks on top of a block that make it final",
    },
    hashRates: {
      type: "weights",
      max: 1e30,
      fuzz: [1, 4],
      description: "A weight for each node; by default all are equal",
    },
  },

  create: ({ tip, epoch, id }) => ({
    tree: createTree(KEPT_BLOCKS),
    head: tip,
    miningMs: epoch.config.blockIntervalMs / hashShare(epoch, id),
    hoard: { withheld: [], racing: false },
  }),

  start(node, state) {
    state.tree.links.push({ type: "block", block: node.tip });
    startMining(node, state);
  },

  onMessage(node, state, from, message) {
    if (message.type !== "block") {
      onConnected(node, state, onTreeMessage(node, state.tree, from, message, 0));
    } else if (!message.block.valid) {
      node.count("rejected");
    } else {
      const { block } = message;
      onConnected(node, state, insert(node, state.tree, message));
      if (block.height > state.head.height && !holds(node, state.tree, block.id))
        need(node, state.tree, block, from);
    }
  },

  onTimer(node, state, timer) {
    if (timer === FETCH_TIMER) {
      fetchMissing(node, state.tree);
      return;
    }
    const block = node.buildBlock(state.hoard.withheld.at(-1) ?? state.head);
    publish(node, state, withhold(state.hoard, block, node.behaviour === "selfish"));
    startMining(node, state);
  },

  resume(node, state) {
    const { tree } = state;
    const { tip } = node;
    if (ancestorAt(tree, state.head, tip.height)?.id !== tip.id) {
      state.head = tip;
      state.hoard = { withheld: [], racing: false };
    }
    if (!findLink(tree.links, tip.id)) tree.links.push({ type: "block", block: tip });
    onConnected(node, state, connect(tree, tip.id));
    fetchMissing(node, tree);
    startMining(node, state);
  },
};

function hashShare({ config, members }: Epoch, id: number): number {
  const { hashRates } = config;
  if (hashRates === undefined) return 1 / members.length;
  return hashRates[id] === 0
    ? 0
    : hashRates[id] / members.reduce((sum, member) => sum + hashRates[member], 0);
}

/** Mining has no memory, so a new head needs no new draw. */
function startMining(node: Node, { miningMs }: NakamotoState): void {
  if (Number.isFinite(miningMs))
    node.setTimer(MINE_TIMER, node.nowMs - miningMs * Math.log(1 - node.random()));
}

/** A miner prefers its own block on a tie. */
function publish(node: Node, state: NakamotoState, blocks: Block[]): void {
  for (const block of blocks) {
    const mined = Object.freeze({ type: "block", block } as const);
    node.broadcast(mined, { body: block });
    if (!block.valid) continue;
    insert(node, state.tree, mined);
    if (block.height >= state.head.height) state.head = block;
  }
  finalise(node, state);
}

function onConnected(node: Node, state: NakamotoState, links: Mined[]): void {
  const { height } = state.head;
  for (const { block } of links) if (block.height > state.head.height) state.head = block;
  review(node, state.tree);
  if (state.head.height > height) publish(node, state, answerRival(state.hoard, state.head.height));
}

function ancestorAt(tree: BlockTree<Mined>, block: Block, height: number): Block | undefined {
  let ancestor: Block | undefined = block;
  while (ancestor && ancestor.height > height) ancestor = findLink(tree.links, ancestor.parentId)?.block;
  return ancestor;
}

/** Commits the head's chain as deep as it is confirmed. If it has left the final chain, that is a reversal. */
function finalise(node: Node, { tree, head }: NakamotoState): void {
  const height = head.height - node.epoch.config.confirmations;
  if (height <= node.tip.height) return;
  const branch: Block[] = [];
  let final: Block | undefined = node.tip;
  for (
    let block = ancestorAt(tree, head, height);
    block;
    block = findLink(tree.links, block.parentId)?.block
  ) {
    final = final && ancestorAt(tree, final, block.height);
    if (block.id === final?.id || block.epoch.id !== node.epoch.id || block.height === 0) break;
    branch.push(block);
  }
  for (let i = branch.length - 1; i >= 0; i--) node.commit(branch[i]);
  prune(node, tree);
}
