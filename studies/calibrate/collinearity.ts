// Which columns of a Jacobian say the same.

import { sum } from "d3-array";
import { inverse, Matrix } from "ml-matrix";

/** The collinearity index of two columns, 1 / sqrt(1 - cosine), is 5 here. */
const ALIKE_COSINE = 0.96;
/** A column is confounded too if the others together imitate all but this share of it. */
const MIN_OWN_SHARE = 0.2;

const dot = (a: number[], b: number[]): number => sum(a, (value, index) => value * b[index]);
const cosine = (a: number[], b: number[]): number => dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b)) || 0;

export const areAlike = (a: number[], b: number[]): boolean => Math.abs(cosine(a, b)) >= ALIKE_COSINE;

/** For each column, the others that imitate it, alone or together. */
export function confounders(columns: number[][]): number[][] {
  if (columns.length === 0) return [];
  const cosines = columns.map((a) => columns.map((b) => (a === b ? 1 + 1e-6 : cosine(a, b))));
  // The diagonal of the inverse holds the variance inflation factors, and a row the regression on the others.
  const inflation = inverse(new Matrix(cosines)).to2DArray();
  return columns.map((column, own) => {
    const others = [...columns.keys()].filter((other) => other !== own);
    const alike = others.filter((other) => areAlike(column, columns[other]));
    if (alike.length > 0 || inflation[own][own] < MIN_OWN_SHARE ** -2) return alike;
    return others.filter((other) => Math.abs(inflation[own][other] / inflation[own][own]) >= MIN_OWN_SHARE);
  });
}
