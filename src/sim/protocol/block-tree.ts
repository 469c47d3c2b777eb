// One node's view of the blocks that are not final yet, for protocols in which several compete or
// wait. A protocol sees a block only after its parent; what is missing is fetched from a peer.
import type { Block } from "../ledger/block.js";
import type { Context } from "./protocol.js";

/** A block with whatever its protocol sends along. */
export interface Link {
  readonly block: Block;
}

export type TreeMessage<L extends Link> = { type: "fetch"; id: number } | { type: "ancestor"; link: L };

export interface BlockTree<L extends Link> {
  /** Each came after its parent. Some are final already, and are kept for peers that lag. */
  links: L[];
  orphans: L[];
  /** The highest block that is needed, and a peer that has it with its ancestors. */
  missing: { id: number; height: number; from: number } | null;
  /** Final blocks are kept this deep. */
  depth: number;
}

type Node<L extends Link> = Context<TreeMessage<L>>;

/** The timer that the tree uses. */
export const FETCH_TIMER = 7;

const MAX_ORPHANS = 256;
const MAX_LINKS = 1024;

export const createTree = <L extends Link>(depth: number): BlockTree<L> => ({
  links: [],
  orphans: [],
  missing: null,
  depth,
});

export function findLink<L extends Link>(links: readonly L[], id: number): L | undefined {
  for (let i = links.length - 1; i >= 0; i--) if (links[i].block.id === id) return links[i];
  return undefined;
}

export function holds<L extends Link>(node: Context<never>, tree: BlockTree<L>, id: number): boolean {
  return findLink(tree.links, id) !== undefined || id === node.tip.id;
}

/** Adds a block, and returns the links that are connected through it, parents first. */
export function insert<L extends Link>(node: Node<L>, tree: BlockTree<L>, link: L): L[] {
  const { id, parentId } = link.block;
  if (findLink(tree.links, id) || findLink(tree.orphans, id)) return [];
  if (!holds(node, tree, parentId)) {
    if (tree.orphans.push(link) > MAX_ORPHANS) tree.orphans.shift();
    return [];
  }
  tree.links.push(link);
  return tree.orphans.length === 0 ? [link] : [link, ...connect(tree, id)];
}

/** Connects the orphans that descend from block `id`, and returns them, parents first. */
export function connect<L extends Link>(tree: BlockTree<L>, id: number): L[] {
  const children = tree.orphans.filter(({ block }) => block.parentId === id);
  if (children.length === 0) return children;
  tree.orphans = tree.orphans.filter(({ block }) => block.parentId !== id);
  tree.links.push(...children);
  return children.flatMap((child) => [child, ...connect(tree, child.block.id)]);
}

/** Notes that a block is needed. Mostly it or its parent was only overtaken, so the fetch waits a little. */
export function need<L extends Link>(
  node: Node<L>,
  tree: BlockTree<L>,
  { id, height }: Block,
  from: number,
): void {
  if (from === node.id || height < (tree.missing?.height ?? 0)) return;
  if (tree.missing === null) node.setTimer(FETCH_TIMER, node.nowMs + node.epoch.config.timeoutMs / 4);
  tree.missing = { id, height, from };
}

/** Forgets a need that has been met, so that the next one gets its full wait. */
export function review<L extends Link>(node: Node<L>, tree: BlockTree<L>): void {
  if (tree.missing !== null && holds(node, tree, tree.missing.id)) tree.missing = null;
}

/** Asks for the highest ancestor that is missing. */
export function fetchMissing<L extends Link>(node: Node<L>, tree: BlockTree<L>): void {
  review(node, tree);
  if (tree.missing === null) return;
  const { from } = tree.missing;
  let { id, height } = tree.missing;
  // The first block is its own parent, so the walk must end there.
  for (let orphan = findLink(tree.orphans, id); orphan && height >= 0; orphan = findLink(tree.orphans, id)) {
    id = orphan.block.parentId;
    height--;
  }
  // The peer no longer has old blocks one by one.
  if (tree.missing.height > node.tip.height + 1) node.syncFrom(from);
  if (height <= node.tip.height - (node.epoch.finality === "probable" ? tree.depth : 0)) {
    tree.missing = null;
    return;
  }
  node.send(from, { type: "fetch", id });
  node.setTimer(FETCH_TIMER, node.nowMs + node.epoch.config.timeoutMs);
}

/** Handles a fetch or its answer, and returns the links that it connected. */
export function onTreeMessage<L extends Link>(
  node: Node<L>,
  tree: BlockTree<L>,
  from: number,
  message: TreeMessage<L>,
  signatures: number,
): L[] {
  if (message.type === "fetch") {
    const link = findLink(tree.links, message.id);
    if (link) node.send(from, { type: "ancestor", link }, { body: link.block, signatures });
    return [];
  }
  const { id } = message.link.block;
  if (findLink(tree.links, id) || findLink(tree.orphans, id)) return [];
  const connected = insert(node, tree, message.link);
  fetchMissing(node, tree);
  return connected;
}

/** Drops old blocks, but not while a rival of the last final block may yet win. */
export function prune<L extends Link>({ tip }: Context<never>, tree: BlockTree<L>): void {
  const { links, depth } = tree;
  if (links.length < 2 * depth || links[0].block.height > tip.height - 2 * depth) return;
  const contested = links.some(({ block }) => block.height === tip.height && block.id !== tip.id);
  if (contested && links.length < MAX_LINKS) return;
  const recent = ({ block }: L): boolean => block.height > tip.height - depth;
  tree.links = links.filter(recent);
  tree.orphans = tree.orphans.filter(recent);
}
