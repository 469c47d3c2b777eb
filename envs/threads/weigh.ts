// Estimates memory by walking objects. The heap's own statistics count garbage, and cannot say whose a byte is.
import type { Sliced } from "../slices.js";

export interface Weight {
  /** In the JavaScript heap, which has a limit for each thread. */
  heapBytes: number;
  /** In typed arrays, which lie outside it. */
  bufferBytes: number;
}

export const NO_WEIGHT: Weight = Object.freeze({ heapBytes: 0, bufferBytes: 0 });

export const addWeights = (a: Weight, b: Weight, times = 1): Weight => ({
  heapBytes: a.heapBytes + times * b.heapBytes,
  bufferBytes: a.bufferBytes + times * b.bufferBytes,
});

// V8's layout on 64 bits, rounded up.
const SLOT_BYTES = 8;
const HEADER_BYTES = 48;
const BOXED_NUMBER_BYTES = 16;
const TYPED_ARRAY_BYTES = 200;
const HASH_SLOT_BYTES = 24;
const OBJECTS_PER_PAUSE = 2000;

/** Weighs all that `root` reaches, except through `shared` objects. `seen` gains the objects that it counted. */
export function* weigh(root: object, shared?: WeakSet<object>, seen = new Set<object>()): Sliced<Weight> {
  let heapBytes = 0;
  let bufferBytes = 0;
  const pending: object[] = [];
  const visit = (value: unknown): void => {
    if (typeof value === "number") heapBytes += Number.isInteger(value) ? 0 : BOXED_NUMBER_BYTES;
    // Short strings are mostly literals, which all objects share.
    else if (typeof value === "string") heapBytes += value.length > 32 ? value.length : 0;
    else if (typeof value === "object" && value !== null && !seen.has(value) && !shared?.has(value)) {
      seen.add(value);
      pending.push(value);
    }
  };
  visit(root);
  for (let count = 1; pending.length > 0; count++) {
    const object = pending.pop() as object;
    heapBytes += HEADER_BYTES;
    if (Array.isArray(object)) {
      heapBytes += SLOT_BYTES * object.length;
      const allNumbers = typeof object[0] === "number" && typeof object.at(-1) === "number";
      if (!allNumbers) for (const item of object) visit(item);
    } else if (ArrayBuffer.isView(object)) {
      heapBytes += TYPED_ARRAY_BYTES;
      bufferBytes += object.byteLength;
    } else if (object instanceof Map || object instanceof Set) {
      heapBytes += 2 * HASH_SLOT_BYTES * object.size;
      object.forEach((item: unknown, key: unknown) => {
        visit(key);
        visit(item);
      });
    } else {
      for (const key in object) {
        heapBytes += SLOT_BYTES;
        visit(object[key as keyof object]);
      }
    }
    if (count % OBJECTS_PER_PAUSE === 0) yield;
  }
  return { heapBytes, bufferBytes };
}
