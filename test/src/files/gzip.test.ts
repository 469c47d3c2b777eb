import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readMatrix } from "#src/files/matrix";
import { TextFile } from "#src/files/text";
import { readTrace } from "#src/files/trace/read";
import { scratch } from "./scratch.js";

const { save } = scratch();
const unpack = (bytes: Uint8Array, maxBytes = 1e9): string =>
  new TextFile(save("f.gz", bytes), maxBytes).text();
const long = Array.from({ length: 30_000 }, (_, row) => `${row},é€${(row * 7919) % 1000}\n`).join("");

test("traces and matrices are read from gzip", () => {
  const file = save("t.jsonl.gz", gzipSync('{"t":0,"size":200}\n{"t":4,"size":400}'));
  expect(readTrace({ file }, 512, () => {}).trace).toMatchObject({ atSeconds: [0, 4], txBytes: [200, 400] });
  const matrix = save("m", gzipSync(Buffer.from("\uFEFFfrom,to,rtt\na,b,8", "utf16le")));
  expect(readMatrix({ file: matrix }, () => {}).rttMs[0]).toEqual([0, 8]);
});

test("letters survive the edges of pieces, and padding is no member", () => {
  expect(unpack(Buffer.concat([gzipSync(long), Buffer.alloc(10_000)]))).toBe(long);
});

test("every member is read, wherever the one before ends", () => {
  // Stored without compression, a member is 23 bytes longer than its text.
  for (const length of [1, 4072, 4073, 4074, 65_536 - 28, 65_536 - 23]) {
    const first = "a".repeat(length);
    expect(unpack(Buffer.concat([gzipSync(first, { level: 0 }), gzipSync("b")]))).toBe(`${first}b`);
  }
});

test("a damaged or shortened file is refused, and not read in part", () => {
  const packed = gzipSync(long);
  expect(() => unpack(packed.subarray(0, -3))).toThrow(/f\.gz: .* cut short/);
  packed[packed.length - 6] ^= 1;
  expect(() => unpack(packed)).toThrow(/f\.gz: is a damaged gzip file/);
});

test("the size limit counts unpacked bytes, which come in small pieces", () => {
  const file = new TextFile(save("bomb.gz", gzipSync(Buffer.alloc(8e6, "0"))), 2e6);
  const lengths: number[] = [];
  expect(() => {
    for (const chunk of file.chunks()) lengths.push(chunk.length);
  }).toThrow(/more than the limit of 2 MB/);
  expect(Math.max(...lengths)).toBeLessThan(200_000);
});
