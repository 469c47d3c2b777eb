import { type Protocol, registerProtocol, Simulation } from "#src/index";
import { FREE } from "../ideal.js";

/** A message to send. Without `to` it is a broadcast. */
export interface Letter {
  atMs?: number;
  from?: number;
  to?: number;
  bytes?: number;
}

export interface Receipt {
  /** The index of the letter. */
  letter: number;
  node: number;
  atMs: number;
}

let letters: Letter[] = [];
let receipts: Receipt[] = [];

function sendDue(node, state): void {
  for (; state.next < letters.length; state.next++) {
    const { atMs = 0, from = 0, to, bytes = 100 } = letters[state.next];
    if (from !== node.id) continue;
    if (atMs > node.nowMs) {
      node.setTimer(0, atMs);
      return;
    }
    const message = { type: "letter", letter: state.next };
    if (to === undefined) node.broadcast(message, { bytes });
    else node.send(to, message, { bytes });
  }
}

registerProtocol({
  name: "post",
  description: "",
  create: () => ({ next: 0 }),
  start: sendDue,
  onMessage(node, _state, from, { letter }) {
    if (from !== node.id) receipts.push({ letter, node: node.id, atMs: node.nowMs });
  },
  onTimer: sendDue,
  resume: sendDue,
} as Protocol);

/** Sends `given`, in order of time, over links of 50 ms on which nothing else takes time or is sent. */
export function post(given: Letter[], scenario, seed = 1): { receipts: Receipt[]; simulation: Simulation } {
  letters = given;
  receipts = [];
  const network = { latencyMs: 50, jitter: 0, bandwidthMbps: 1e9, messageBytes: 0, ...scenario.network };
  const quiet = { consensus: { protocol: "post", timeoutMs: 1e9 }, workload: { tps: 0 }, execution: FREE };
  const simulation = new Simulation({ nodes: 2, durationSeconds: 100, ...quiet, ...scenario, network }, seed);
  simulation.run();
  return { receipts, simulation };
}

/** When each letter came, in order of arrival and to a hundredth of a millisecond. */
export const timesOf = (given: Letter[], scenario, seed = 1): number[] =>
  post(given, scenario, seed).receipts.map(({ atMs }) => Number(atMs.toFixed(2)));

export const repeat = (count: number, letter: (index: number) => Letter): Letter[] =>
  Array.from({ length: count }, (_, index) => letter(index));
