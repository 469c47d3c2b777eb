// The yardstick: the least that a message-level simulator of PBFT could do. A binary heap in typed
// arrays delivers one proposal and two all-to-all votes a block, with a counter a node and no other logic.

const [PROPOSAL, PREPARE, COMMIT] = [0, 1, 2];
const MAX_NODES = 32;

// Constants of the module, so that the compiler folds their addresses in. The heap starts at index 1.
const dueAt = new Float64Array(2 * MAX_NODES ** 2);
const payload = new Int32Array(2 * MAX_NODES ** 2);
const votes = new Int32Array(4 * MAX_NODES);
const loop = { waiting: 0, noise: 1 };

function uniform(): number {
  loop.noise = (Math.imul(loop.noise, 1664525) + 1013904223) | 0;
  return (loop.noise >>> 0) * 2 ** -32;
}

const latency = Float64Array.from({ length: MAX_NODES ** 2 }, () => 10 + 100 * uniform());

function broadcast(nodes: number, sender: number, now: number, phase: number): void {
  for (let recipient = 0; recipient < nodes; recipient++) {
    if (recipient === sender) continue;
    const at = now + latency[sender * nodes + recipient] * (1 + 0.1 * uniform());
    let hole = ++loop.waiting;
    while (hole > 1 && dueAt[hole >> 1] > at) {
      dueAt[hole] = dueAt[hole >> 1];
      payload[hole] = payload[hole >> 1];
      hole >>= 1;
    }
    dueAt[hole] = at;
    payload[hole] = 4 * recipient + phase;
  }
}

function removeFirst(): void {
  const last = loop.waiting--;
  const at = dueAt[last];
  let hole = 1;
  for (let below = 2; below < last; below = 2 * hole) {
    if (below + 1 < last && dueAt[below + 1] < dueAt[below]) below++;
    if (dueAt[below] >= at) break;
    dueAt[hole] = dueAt[below];
    payload[hole] = payload[below];
    hole = below;
  }
  dueAt[hole] = at;
  payload[hole] = payload[last];
}

/** Delivers blocks among at most 32 nodes, by default three million messages of them, and returns how many. */
export function bareBlocks(nodes: number, blocks = Math.ceil(1.5e6 / nodes ** 2)): number {
  const prepared = 2 * Math.floor((nodes - 1) / 3);
  let now = 0;
  for (let block = 0; block < blocks; block++) {
    votes.fill(0);
    broadcast(nodes, block % nodes, now, PROPOSAL);
    while (loop.waiting > 0) {
      now = dueAt[1];
      const message = payload[1];
      removeFirst();
      const count = ++votes[message];
      if ((message & 3) === PROPOSAL) broadcast(nodes, message >> 2, now, PREPARE);
      else if ((message & 3) === PREPARE && count === prepared) broadcast(nodes, message >> 2, now, COMMIT);
    }
  }
  return blocks;
}
