import { Inflate } from "pako";
import { BadValue } from "./problems.js";

/** Deflate packs at most about 1,000 to 1, so one slice unpacks to 4 MB or less. */
const SLICE_BYTES = 4096;

/** Unpacks gzip a piece at a time, and checks its checksum. Node's own zlib streams only asynchronously. */
export function* gunzip(pieces: Iterable<Buffer>): Generator<Uint8Array> {
  const ready: Uint8Array[] = [];
  let inflate: Inflate | undefined;
  for (const piece of pieces) {
    for (let from = 0; from < piece.length; from += SLICE_BYTES) {
      // Zeros may pad the end. Anything else after the end is a further member, as `cat a.gz b.gz` makes.
      const slice = piece.subarray(from, from + SLICE_BYTES);
      if (inflate?.ended && !slice.some(Boolean)) continue;
      if (inflate === undefined || inflate.ended) {
        inflate = new Inflate();
        inflate.onData = (bytes) => ready.push(bytes);
      }
      if (!inflate.push(slice)) throw new BadValue(`is a damaged gzip file (${inflate.msg})`);
      yield* ready.splice(0);
    }
  }
  if (!inflate?.ended) throw new BadValue("is a gzip file that stops before its end. Was it cut short?");
}
