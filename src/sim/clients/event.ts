import { rouse } from "../node/idle.js";
import type { Node } from "../node/node.js";
import { NodeTimer } from "../node/timer-table.js";
import { setTimer } from "../node/timers.js";
import type { State } from "../state.js";
import { serveClients } from "./entries.js";

export function onClients(state: State, nodes: readonly Node[]): void {
  if (!serveClients(state) || state.pool.arrivals.loop === null) return;
  // No node could foresee what the answered clients will send. It may fill a batch, or end a sleep.
  for (const { host, batching, replica } of nodes)
    if (batching && replica.up) setTimer(state, host, NodeTimer.batch, state.nowMs);
  rouse(state);
}
