// Sums and draws by voting power. Where stake is equal, each node has 1, so these count heads.

const HASH_RANGE = 2 ** 30;
/** Steps of the golden ratio spread evenly over a circle, so successive rounds soon pass any faulty third. */
const GOLDEN_STEP = (Math.sqrt(5) - 1) / 2;

/** By node id, or null where all have the same. */
export interface Staked {
  readonly stake: readonly number[] | null;
}

export const stakeOf = ({ stake }: Staked, node: number): number => (stake === null ? 1 : stake[node]);

export function sumStake({ stake }: Staked, nodes: readonly number[]): number {
  return stake === null ? nodes.length : nodes.reduce((sum, node) => sum + stake[node], 0);
}

/** The fewest of `nodes` that hold `needed` between them; one more than there are if all fall short. */
export function fewestHolding({ stake }: Staked, nodes: readonly number[], needed: number): number {
  if (stake === null) return Math.min(needed, nodes.length + 1);
  const amounts = nodes.map((node) => stake[node]).sort((a, b) => b - a);
  let count = 0;
  for (let held = 0; held < needed; count++) held += amounts[count] ?? needed;
  return count;
}

/** One of `nodes`, drawn in proportion to stake by a block's hash. */
export function drawByStake(epoch: Staked, nodes: readonly number[], hash: number, round: number): number {
  let point = ((hash / HASH_RANGE + round * GOLDEN_STEP) % 1) * sumStake(epoch, nodes);
  for (const node of nodes) {
    point -= stakeOf(epoch, node);
    if (point < 0) return node;
  }
  return nodes[nodes.length - 1];
}
