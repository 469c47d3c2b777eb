import type { ArrivalLog } from "../workload/log.js";
import type { Sequenced } from "./batch.js";
import { type Cursor, extendLanes, extendTo } from "./cursor.js";

/** The oldest `most` transactions of a block's content, however it was put together. */
export function withinGas(log: ArrivalLog, parent: Cursor, content: Sequenced, most: number): Sequenced {
  const { cursor, digests } = content;
  const offered = cursor.count - parent.count;
  if (offered <= most) return content;
  const { lanes } = cursor;
  const upTo = (end: number): Cursor =>
    lanes === null
      ? extendTo(log, parent, Math.min(end, cursor.position))
      : extendLanes(
          log,
          parent,
          lanes.map((position) => Math.min(position, end)),
        );
  let low = parent.position;
  for (let high = log.count; low < high; ) {
    const middle = Math.ceil((low + high) / 2);
    if (upTo(middle).count - parent.count <= most) low = middle;
    else high = middle - 1;
  }
  return { cursor: upTo(low), digests: Math.ceil((digests * most) / offered) };
}
