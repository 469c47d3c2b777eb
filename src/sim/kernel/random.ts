/**
 * A random stream: the four words of an sfc32 generator. They are plain fields, where a library's
 * generator would be a closure, so that a stream is copied with the rest of the state.
 */
export interface Random {
  a: number;
  b: number;
  c: number;
  d: number;
}

/** Hashes whole numbers below 2^53 into 32 well-mixed bits. */
export function mixSeed(...values: number[]): number {
  let hash = 0x9e3779b9;
  for (const value of values) hash = scramble(scramble(hash ^ value) ^ Math.floor(value / 2 ** 32));
  return hash >>> 0;
}

function scramble(word: number): number {
  let x = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return ((x ^ (x >>> 16)) + 0x7f4a7c15) | 0;
}

/** Streams with different names are independent, so that drawing from one never shifts another. */
export function createRandom(seed: number, stream = ""): Random {
  const name = mixSeed(...Array.from(stream, (letter) => letter.charCodeAt(0)));
  const word = (index: number): number => mixSeed(index, name, seed) | 0;
  const random = { a: word(1), b: word(2), c: word(3), d: 1 };
  for (let i = 0; i < 12; i++) uniform(random);
  return random;
}

/** Uniform on [0, 1). */
export function uniform(random: Random): number {
  const { a, b, c, d } = random;
  const word = (a + b + d) | 0;
  random.a = b ^ (b >>> 9);
  random.b = (c + (c << 3)) | 0;
  random.c = (((c << 21) | (c >>> 11)) + word) | 0;
  random.d = (d + 1) | 0;
  return (word >>> 0) * 2 ** -32;
}

/** A whole number from 0 to `bound` - 1. */
export function below(random: Random, bound: number): number {
  return Math.floor(uniform(random) * bound);
}

export function shuffled<T>(random: Random, items: readonly T[]): T[] {
  const result = [...items];
  for (let i = result.length - 1; i > 0; i--) {
    const j = below(random, i + 1);
    [result[i], result[j]] = [result[j], result[i]];
  }
  return result;
}

/** An index, drawn in proportion to its weight. */
export function weighted(random: Random, weights: readonly number[]): number {
  let left = uniform(random) * weights.reduce((sum, weight) => sum + weight, 0);
  for (let i = 0; i < weights.length; i++) {
    left -= weights[i];
    if (left < 0) return i;
  }
  return weights.findLastIndex((weight) => weight > 0);
}
