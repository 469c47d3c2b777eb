// Engines such as CometBFT do not push a message. For each peer, one loop for blocks and one for votes look for
// what the peer lacks, and sleep when there is nothing. So a message waits for the loop to wake.
import type { Network } from "../../scenario/schema.js";
import { mixSeed } from "../kernel/random.js";
import type { Envelope } from "../network/envelope.js";
import type { Node } from "./node.js";
import type { Held } from "./replica.js";
import { NodeTimer } from "./timer-table.js";
import { setTimer } from "./timers.js";

export type Polling = NonNullable<Network["polling"]>;

/** Keeps a message that is ready at `readyMs` until the loop for `to` wakes. Loops drift, so each height has new phases. */
export function awaitLoop(
  { state, host, replica, tip }: Node,
  { sleepMs, flushMs }: Polling,
  envelope: Envelope,
  to: number,
  readyMs: number,
): void {
  const loop = 2 * (to + 1) + Number(envelope.hasBody);
  const phaseMs = (sleepMs * mixSeed(state.seed, host, loop, tip.height)) / 2 ** 32;
  const wakeMs = sleepMs === 0 ? readyMs : phaseMs + sleepMs * Math.ceil((readyMs - phaseMs) / sleepMs);
  const untilMs = wakeMs + flushMs;
  const { polled } = replica;
  polled.splice(polled.findLastIndex((held) => held.untilMs <= untilMs) + 1, 0, { untilMs, envelope, to });
  setTimer(state, host, NodeTimer.poll, polled[0].untilMs);
}

/** The messages whose loops have woken. */
export function takeWoken({ state, host, replica: { polled } }: Node): Held[] {
  const later = polled.findIndex(({ untilMs }) => untilMs > state.nowMs);
  if (later >= 0) setTimer(state, host, NodeTimer.poll, polled[later].untilMs);
  return polled.splice(0, later < 0 ? polled.length : later);
}
