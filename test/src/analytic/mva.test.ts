import fc from "fast-check";
import { Matrix, solve } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { approximateMeanValues, type ClosedNetwork, solveMva, visitRates } from "#src/analytic/mva";

function placements(customers: number, stations: number): number[][] {
  if (stations === 1) return [[customers]];
  return Array.from({ length: customers + 1 }, (_, here) =>
    placements(customers - here, stations - 1).map((rest) => [here, ...rest]),
  ).flat();
}

/** Solves the network's Markov chain state by state, using neither visit rates nor the product form. */
function exact({ stations, routing, population }: ClosedNetwork): { perSecond: number; customers: number[] } {
  const states = placements(population, stations.length);
  const index = new Map(states.map((state, at) => [state.join(), at]));
  const rate = (state: number[], at: number): number =>
    (stations[at].kind === "delay" ? state[at] : Math.min(1, state[at])) / stations[at].serviceMs;
  const balance = Matrix.zeros(states.length, states.length);
  states.forEach((state, source) => {
    for (let from = 0; from < stations.length; from++) {
      for (let to = 0; to < stations.length && state[from] > 0; to++) {
        const next = state.map((count, at) => count - Number(at === from) + Number(at === to));
        const target = index.get(next.join()) as number;
        const flow = rate(state, from) * routing[from][to];
        balance.set(target, source, balance.get(target, source) + flow);
        balance.set(source, source, balance.get(source, source) - flow);
      }
    }
  });
  balance.setRow(0, Array(states.length).fill(1));
  const chances = solve(balance, Matrix.zeros(states.length, 1).set(0, 0, 1)).to1DArray();
  const mean = (value: (state: number[]) => number): number =>
    states.reduce((total, state, at) => total + chances[at] * value(state), 0);
  return {
    perSecond: 1000 * mean((state) => rate(state, 0)),
    customers: stations.map((_, at) => mean((state) => state[at])),
  };
}

const computer: ClosedNetwork = {
  population: 3,
  stations: [
    { name: "users", kind: "delay", serviceMs: 1000 },
    { name: "cpu", kind: "fifo", serviceMs: 10 },
    { name: "disk", kind: "fifo", serviceMs: 30 },
  ],
  routing: [
    [0, 1, 0],
    [0.1, 0, 0.9],
    [0, 1, 0],
  ],
};

describe("mean value analysis", () => {
  it("takes visit rates from the routing matrix", () => {
    expect(visitRates(computer.routing)).toEqual([1, 10, 9].map((visits) => expect.closeTo(visits, 10)));
  });

  it("equals the exact solution of the Markov chain", () => {
    const four = { minLength: 4, maxLength: 4 };
    const station = fc.record({
      kind: fc.constantFrom("fifo", "delay"),
      serviceMs: fc.integer({ min: 1, max: 100 }),
      weights: fc.array(fc.integer({ min: 1, max: 20 }), four),
    });
    const property = fc.property(
      fc.array(station, four),
      fc.integer({ min: 1, max: 5 }),
      (drawn, population) => {
        const network = {
          population,
          stations: drawn.map(({ kind, serviceMs }, at) => ({ name: `s${at}`, kind, serviceMs })),
          routing: drawn.map(({ weights }) => weights.map((w) => w / weights.reduce((a, b) => a + b))),
        };
        const expected = exact(network);
        const solution = solveMva(network);
        expect(solution.cyclesPerSecond).toBeCloseTo(expected.perSecond, 7);
        expect(solution.stations.map((result) => result.customers)).toEqual(
          expected.customers.map((count) => expect.closeTo(count, 8)),
        );
      },
    );
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it("saturates at the rate of the busiest FIFO station", () => {
    const solution = solveMva({ ...computer, population: 500 });
    expect(solution.bottleneck).toBe("disk");
    expect(solution.cyclesPerSecond).toBeCloseTo(1000 / (9 * 30), 8);
  });

  it.each([
    [1, 1e-9],
    [4, 0.06],
    [5000, 1e-4],
  ])("is approximated by Schweitzer's method at a population of %d to within %d", (population, error) => {
    const solution = solveMva({ ...computer, population });
    const { cyclesPerSecond } = approximateMeanValues(solution.stations, population);
    expect(Math.abs(cyclesPerSecond / solution.cyclesPerSecond - 1)).toBeLessThan(error);
  });

  it.each([
    [
      {
        routing: [
          [0, 1, 0],
          [0.1, 0, 0.8],
          [0, 1, 0],
        ],
      },
      /routing\[1\] sums to 0.9/,
    ],
    [
      {
        routing: [
          [0, 1, 0],
          [0, 0, 1],
          [0, 1, 0],
        ],
      },
      /station 1 never returns/,
    ],
    [
      {
        routing: [
          [0, 1],
          [1, 0],
        ],
      },
      /2 rows for 3 stations/,
    ],
    [{ population: 0 }, /population/],
    [{ version: 2 }, /version/],
    [{ stations: computer.stations.map((s) => ({ ...s, serviceMs: 0 })) }, /takes no time/],
    [{ stations: computer.stations.map((s) => ({ ...s, name: "a" })) }, /Two stations/],
  ])("refuses a bad network (%#)", (change, message) => {
    expect(() => solveMva({ ...computer, ...change })).toThrow(message);
  });
});
