import { z } from "zod";

/** A list of floats as stored in JSON: little-endian float32 in base64, which is exact and compact. */
export const floatsSchema = z.codec(
  z.base64().refine((text) => Buffer.byteLength(text, "base64") % 4 === 0, "expected whole float32 values"),
  z.custom<Float32Array>(
    (values) => values instanceof Float32Array && values.every(Number.isFinite),
    "holds a value that is not finite",
  ),
  {
    decode(text) {
      const bytes = Buffer.from(text, "base64");
      return Float32Array.from({ length: bytes.length / 4 }, (_, i) => bytes.readFloatLE(4 * i));
    },
    encode(values) {
      const bytes = Buffer.alloc(4 * values.length);
      for (let i = 0; i < values.length; i++) bytes.writeFloatLE(values[i], 4 * i);
      return bytes.toString("base64");
    },
  },
);

/** The given rows of a row-major table. */
export function pickRows(table: Float32Array, width: number, rows: ArrayLike<number>): Float32Array {
  const picked = new Float32Array(rows.length * width);
  for (let i = 0; i < rows.length; i++)
    for (let k = 0; k < width; k++) picked[i * width + k] = table[rows[i] * width + k];
  return picked;
}

/** Views of the rows of a row-major table. */
export function splitRows(table: Float32Array, rows: number): Float32Array[] {
  const width = table.length / rows;
  return Array.from({ length: rows }, (_, row) => table.subarray(row * width, (row + 1) * width));
}

export function mean(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum / values.length;
}

export function variance(values: Float32Array): number {
  const centre = mean(values);
  return mean(values.map((value) => (value - centre) ** 2));
}
