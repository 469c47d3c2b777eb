// Nagle's rule (RFC 896, as Linux applies it) on the connections that carry batches. The end of a batch
// rarely fills a TCP segment, and a short segment stays back while an earlier one is unacknowledged.
// The recipient works the wait out, since the rest of the batch has used the links as usual.
import { SEGMENT_BYTES } from "../network/tcp/window.js";
import { loopBack } from "../network/transport.js";
import type { Node } from "../node/node.js";
import { wrap } from "../node/outbox.js";
import type { Connection, Mempool, MempoolMessage } from "./state.js";

/** When the end of a batch comes whose other segments came at `nowMs`. */
export function completeMs(connection: Connection, nowMs: number, rttMs: number, bytes: number): number {
  const { batchMs, shortMs } = connection;
  connection.batchMs = nowMs;
  const freeMs = shortMs > nowMs ? shortMs : Math.max(nowMs, shortMs + rttMs);
  // The next batch fills the segment and so frees it. It is taken to follow as soon as this one did.
  const filledMs = nowMs + (nowMs - batchMs);
  if (bytes >= SEGMENT_BYTES && filledMs < freeMs) return filledMs;
  connection.shortMs = freeMs;
  return freeMs;
}

/** Returns whether a batch's end is yet to come. If so, the node is handed the batch again then. */
export function awaitsEnd(
  node: Node,
  { connections }: Mempool,
  from: number,
  message: Extract<MempoolMessage, { type: "batch" }>,
): boolean {
  if (message.whole) return false;
  const { state, host, nowMs } = node;
  const { latencyMs, siteOf, siteCount, fixedMs } = state.transport.links;
  const [here, there] = [siteOf[host], siteOf[from]];
  const rttMs = latencyMs[here * siteCount + there] + latencyMs[there * siteCount + here] + 2 * fixedMs;
  connections[from] ??= { batchMs: Number.NEGATIVE_INFINITY, shortMs: Number.NEGATIVE_INFINITY };
  const atMs = completeMs(connections[from], nowMs, rttMs, message.batch.bytes);
  if (atMs <= nowMs) return false;
  const whole = { ...message, whole: true };
  const envelope = wrap(node, whole, undefined, undefined, false);
  loopBack(state, host, Object.assign(envelope, { from, service: true, epoch: null, cpuMs: 0 }), atMs);
  return true;
}
