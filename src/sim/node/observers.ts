// Nodes outside the committee: they are sent each final block, and say that they are there.
import type { Block } from "../ledger/block.js";
import { heartbeatMs } from "../ledger/committee.js";
import type { Node } from "./node.js";
import { COMMITTEE } from "./outbox.js";
import { NodeTimer } from "./timer-table.js";
import { setTimer } from "./timers.js";

/** Members take turns to serve each observer, so a dead one costs an observer one sync and not all. */
export function pushToObservers(node: Node, block: Block): void {
  const { observers, members, seats, proofSignatures } = node.epoch;
  const size = members.length;
  const first = (((seats[node.id] - block.height) % size) + size) % size;
  for (let index = first; index < observers.length; index += size) {
    const message = { type: "final", height: block.height, final: block } as const;
    node.serve(observers[index], message, { body: block, signatures: proofSignatures });
  }
}

/** Sets the first heartbeat of an epoch. Members that vote need none, unless they may sleep; miners may be quiet for long. */
export function startHeartbeats({ state, host, replica, epoch, id }: Node): void {
  if (replica.voting ? epoch.proposers !== "mining" && replica.sleep === null : !epoch.nodes.includes(id))
    return;
  // Beats keep to the clock, each node at its own phase, so frequent switches do not silence them.
  const periodMs = heartbeatMs(epoch);
  const phaseMs = (periodMs * id) / state.hosts.capacity;
  const beat = Math.floor((state.nowMs - phaseMs) / periodMs + 1e-9) + 1;
  setTimer(state, host, NodeTimer.heartbeat, phaseMs + beat * periodMs);
}

export function beat(node: Node): void {
  const { members, seats } = node.epoch;
  const { voting, sleep } = node.replica;
  if (!voting || sleep?.asleep) {
    node.serve(COMMITTEE, { type: "heartbeat" });
  } else if (sleep === null && members.length > 1) {
    const step = 1 + (node.replica.heartbeats++ % (members.length - 1));
    node.serve(members[(seats[node.id] + step) % members.length], { type: "heartbeat" });
  }
  startHeartbeats(node);
}
