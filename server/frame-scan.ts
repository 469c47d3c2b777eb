// Measures a frame without building anything. The decoders have no bound on nesting, and
// MessagePack's allocates whatever length a header claims, so a few kilobytes could take gigabytes.

export interface FrameShape {
  nesting: number;
  values: number;
}

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('"\\,:[]{}');

export function scanJson(frame: Buffer): FrameShape {
  const shape = { nesting: 0, values: 1 };
  let depth = 0;
  let inString = false;
  for (let at = 0; at < frame.length; at++) {
    const byte = frame[at];
    if (byte === QUOTE) inString = !inString;
    else if (inString) at += byte === BACKSLASH ? 1 : 0;
    else if (byte === COMMA || byte === COLON) shape.values++;
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      shape.values++;
      shape.nesting = Math.max(shape.nesting, ++depth);
    }
  }
  return shape;
}

/** Bytes after the type byte, for the floats and integers from 0xca to 0xd3. */
const NUMBER_BYTES = [4, 8, 1, 2, 4, 8, 1, 2, 4, 8];

/** For each type with a length field: the field's bytes, and what one unit of length brings. */
const SIZED: Record<number, { field: number; bytes: number; children: number }> = {
  196: { field: 1, bytes: 1, children: 0 }, // bin
  197: { field: 2, bytes: 1, children: 0 },
  198: { field: 4, bytes: 1, children: 0 },
  217: { field: 1, bytes: 1, children: 0 }, // str
  218: { field: 2, bytes: 1, children: 0 },
  219: { field: 4, bytes: 1, children: 0 },
  220: { field: 2, bytes: 0, children: 1 }, // array
  221: { field: 4, bytes: 0, children: 1 },
  222: { field: 2, bytes: 0, children: 2 }, // map
  223: { field: 4, bytes: 0, children: 2 },
};

/** Throws if the frame ends early or holds an extension type. Stops once it is past `mostNesting`. */
export function scanMessagePack(frame: Buffer, mostNesting: number): FrameShape {
  const shape = { nesting: 0, values: 0 };
  /** Values still to come in each open list or map, below that of the frame itself. */
  const missing = [1];
  let at = 0;
  while (missing.length > 0 && shape.nesting <= mostNesting) {
    if (at >= frame.length) throw new Error("it ends early");
    const type = frame[at++];
    let children = 0;
    if (type >= 0x80 && type <= 0x8f) children = 2 * (type - 0x80);
    else if (type >= 0x90 && type <= 0x9f) children = type - 0x90;
    else if (type >= 0xa0 && type <= 0xbf) at += type - 0xa0;
    else if (type >= 0xca && type <= 0xd3) at += NUMBER_BYTES[type - 0xca];
    else if (type in SIZED) {
      const sized = SIZED[type];
      if (at + sized.field > frame.length) throw new Error("it ends early");
      const length = frame.readUIntBE(at, sized.field);
      at += sized.field + length * sized.bytes;
      children = length * sized.children;
    } else if (type >= 0xc4 && type <= 0xd8) throw new Error("extension types are not allowed");
    shape.values++;
    missing[missing.length - 1]--;
    if (children > 0) shape.nesting = Math.max(shape.nesting, missing.push(children) - 1);
    while (missing.at(-1) === 0) missing.pop();
  }
  return shape;
}
