import fc from "fast-check";
import { inverse, Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { qbdDistribution, qbdRateMatrix, solveQbd } from "#src/analytic/qbd";
import { simulateQueue } from "#src/analytic/qbd-simulation";

const phaseRates = (mu: number, f: number): number[] =>
  Array.from({ length: 2 * f + 1 }, (_, k) => (3 * f + 1 - k) * mu);
const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

/** The generator's blocks as the paper prints them. */
function blocks(lambda: number, mu: number, f: number): { A0: Matrix; A1: Matrix; A2: Matrix } {
  const rates = phaseRates(mu, f);
  const A1 = Matrix.diag(rates.map((rate) => -rate - lambda));
  for (let k = 0; k < 2 * f; k++) A1.set(k, k + 1, rates[k]);
  const A2 = Matrix.zeros(rates.length, rates.length).set(2 * f, 0, rates[2 * f]);
  return { A0: Matrix.eye(rates.length).mul(lambda), A1, A2 };
}

describe("the PBFT queue", () => {
  it.each([
    [1, 3, 1, "0.361111", "0.500000", "0.444444"],
    [1, 3, 50, "0.366199", "0.473148", "21.629421"],
    [1, 9, 50, "0.122066", "0.130645", "7.209807"],
    [1, 3, 320, "0.366204", "0.472182", "138.255354"],
  ])("matches the reference at λ = %d, μ = %d, f = %d", (lambda, mu, f, ...expected) => {
    const { rho, meanPackages, meanVerified } = solveQbd({ lambda, mu, f });
    expect([rho, meanPackages, meanVerified].map((value) => value?.toFixed(6))).toEqual(expected);
  });

  it("agrees with Pollaczek and Khinchine at any load below 1", () => {
    const load = fc.double({ min: 1e-6, max: 0.99999, noNaN: true });
    const property = fc.property(load, fc.integer({ min: 0, max: 400 }), (rho, f) => {
      const means = phaseRates(2, f).map((rate) => 1 / rate);
      const lambda = rho / sum(means);
      const secondMoment = sum(means) ** 2 + sum(means.map((mean) => mean ** 2));
      const packages = rho + (lambda ** 2 * secondMoment) / (2 * (1 - rho));
      const solution = solveQbd({ lambda, mu: 2, f, reward: 12.5 });
      expect(solution.meanPackages / packages).toBeCloseTo(1, 7);
      expect(solution.meanVerified).toBeCloseTo(lambda * sum(means.map((mean, k) => mean * k)), 6);
      expect(solution.blockRate / lambda).toBeCloseTo(1, 7);
      expect(solution.rewardRate / ((12.5 * lambda) / (3 * f + 1))).toBeCloseTo(1, 7);
    });
    fc.assert(property, { seed: 1 });
  });

  it("has the rate matrix that the paper's iteration converges to", () => {
    const { A0, A1, A2 } = blocks(2, 3, 3);
    const step = inverse(Matrix.mul(A1, -1));
    let R = Matrix.zeros(7, 7);
    for (let turn = 0; turn < 500; turn++) R = R.mmul(R).mmul(A2).add(A0).mmul(step);
    expect(R.sub(new Matrix(qbdRateMatrix({ lambda: 2, mu: 3, f: 3 }))).norm()).toBeLessThan(1e-12);
  });

  it("has a distribution that balances the generator and sums to 1", () => {
    const { A0, A1, A2 } = blocks(2, 3, 2);
    const { empty, levels, beyond } = qbdDistribution({ lambda: 2, mu: 3, f: 2 }, 6);
    const rows = [[empty, 0, 0, 0, 0], ...levels].map((level) => Matrix.rowVector(level));
    expect(rows[1].mmul(A2).sum()).toBeCloseTo(2 * empty, 12);
    for (let k = 1; k < 6; k++) {
      const flow = rows[k - 1]
        .mmul(A0)
        .add(rows[k].mmul(A1))
        .add(rows[k + 1].mmul(A2));
      expect(flow.norm()).toBeLessThan(1e-12);
    }
    expect(beyond).toBeGreaterThan(0.01);
    expect(empty + sum(levels.flat()) + beyond).toBeCloseTo(1, 12);
  });

  it.each([
    [3, 3, 1],
    [12, 13, 1],
    [1, 1, 0],
  ])("reports λ = %d, μ = %d, f = %d as unstable", (lambda, mu, f) => {
    expect(solveQbd({ lambda, mu, f })).toMatchObject({ stable: false, meanPackages: null, blockRate: null });
    expect(() => qbdRateMatrix({ lambda, mu, f })).toThrow(/unstable/);
  });

  it("names a bad parameter", () => {
    expect(() => solveQbd({ lambda: 1, mu: 0, f: 1 })).toThrow(/mu:/);
    expect(() => solveQbd({ lambda: 1, mu: 3, f: 1.5 })).toThrow(/f: expected a whole number/);
    expect(() => qbdRateMatrix({ lambda: 1, mu: 3, f: 5000 })).toThrow(/up to f = 1000/);
  });
});

describe("the PBFT queue on the event kernel", () => {
  it.each([
    { lambda: 1, mu: 3, f: 1, reward: 12.5 },
    { lambda: 2, mu: 3, f: 10, reward: 1 },
  ])("has the solution inside a narrow confidence interval (%o)", (queue) => {
    const solution = solveQbd(queue);
    const run = simulateQueue(queue, 60_000, 1);
    for (const key of ["meanPackages", "meanVerified", "blockRate", "rewardRate"] as const) {
      expect(Math.abs(run[key].mean - solution[key])).toBeLessThan(run[key].margin);
      expect(run[key].margin).toBeLessThan(0.08 * solution[key]);
    }
  });

  it("refuses a run that could not settle or would not end", () => {
    expect(() => simulateQueue({ lambda: 3, mu: 3, f: 1 }, 1000, 1)).toThrow(/unstable/);
    expect(() => simulateQueue({ lambda: 1, mu: 3, f: 320 }, 1e9, 1)).toThrow(/number of packages/);
  });
});
