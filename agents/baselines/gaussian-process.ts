// The Cholesky factor grows by a row with each sample, which a library's whole factorisation would redo.

/** Solves L x = b for a lower triangle that is held as rows of growing length. */
function solve(lower: number[][], b: number[]): number[] {
  const x: number[] = [];
  for (const [i, row] of lower.entries()) x.push((b[i] - dot(x, row)) / row[i]);
  return x;
}

/** Over the length of `a`. */
function dot(a: number[], b: number[]): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** Extends a factor by a variable with the given covariances to those before it, and returns the new row. */
function extend(lower: number[][], covariances: number[], variance: number): number[] {
  const row = solve(lower, covariances);
  // Rounding can take a variance that is all but explained below zero.
  row.push(Math.sqrt(Math.max(1e-10, variance - dot(row, row))));
  lower.push(row);
  return row;
}

/** Regression with a Gaussian process of mean zero. */
export class GaussianProcess<Point> {
  private readonly points: Point[] = [];
  private readonly values: number[] = [];
  private readonly lower: number[][] = [];

  constructor(
    private readonly kernel: (a: Point, b: Point) => number,
    private readonly noiseVariance: number,
  ) {}

  add(point: Point, value: number): void {
    extend(this.lower, this.covariances(point), this.kernel(point, point) + this.noiseVariance);
    this.points.push(point);
    this.values.push(value);
  }

  /** One joint draw from the posterior at the points, made from independent standard `normal` draws. */
  sample(points: Point[], normal: () => number): number[] {
    const whitened = solve(this.lower, this.values);
    const explained = points.map((point) => solve(this.lower, this.covariances(point)));
    const covariance = (i: number, k: number): number =>
      this.kernel(points[i], points[k]) - dot(explained[i], explained[k]);
    const draws = points.map(normal);
    const factor: number[][] = [];
    return points.map((_, i) => {
      const earlier = factor.map((_, k) => covariance(i, k));
      return dot(explained[i], whitened) + dot(extend(factor, earlier, covariance(i, i)), draws);
    });
  }

  private covariances(point: Point): number[] {
    return this.points.map((other) => this.kernel(point, other));
  }
}
