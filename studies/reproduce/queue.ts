import { type PbftQueue, type QueueMeasures, solveQbd } from "../../src/analytic/qbd.js";
import { simulateQueue } from "../../src/analytic/qbd-simulation.js";
import { type Check, check } from "./check.js";
import { type Findings, type Panel, type Settings, sweep } from "./experiment.js";

const REWARD_BTC = 12.5;
const FAULTS = [50, 100, 320];

const MEASURES: [keyof QueueMeasures, string][] = [
  ["meanPackages", "E[K]"],
  ["meanVerified", "E[M]"],
  ["blockRate", "block rate"],
  ["rewardRate", "reward rate"],
];

/** The paper's two groups of examples. `at` lists the values that are also run on the kernel. */
const GROUPS = [
  { xLabel: "μ, at λ = 1", at: [3, 6, 9], queueAt: (mu: number) => ({ lambda: 1, mu }) },
  { xLabel: "λ, at μ = 9", at: [1, 2, 3], queueAt: (lambda: number) => ({ lambda, mu: 9 }) },
];

/** λ, μ, f, and then E[K] and E[M] by the Pollaczek-Khinchine formula. */
const TABLE = [
  [1, 3, 1, 0.5, 0.444444],
  [1, 3, 50, 0.473148, 21.629421],
  [1, 9, 50, 0.130645, 7.209807],
  [1, 3, 320, 0.472182, 138.255354],
];

const nameOf = ({ lambda, mu, f }: PbftQueue): string => `λ = ${lambda}, μ = ${mu}, f = ${f}`;

function tableChecks(): Check[] {
  return TABLE.flatMap(([lambda, mu, f, ...values]) =>
    values.map((expected, index) => {
      const [measure, name] = MEASURES[index];
      const measured = solveQbd({ lambda, mu, f })[measure] as number;
      return check({
        label: `solver ${name}: ${nameOf({ lambda, mu, f })}`,
        expected,
        measured,
        margin: 5e-7,
      });
    }),
  );
}

export function queueSweeps(settings: Settings): Findings {
  const cases = GROUPS.flatMap((group) => FAULTS.flatMap((f) => group.at.map((x) => ({ group, f, x }))));
  let seed = settings.seed;
  const runs = sweep(cases, settings, ({ group, f, x }) => {
    const queue = { ...group.queueAt(x), f, reward: REWARD_BTC };
    return { group, x, queue, exact: solveQbd(queue), run: simulateQueue(queue, 6000, seed++) };
  });

  const panels = GROUPS.flatMap((group) =>
    MEASURES.map(([measure, title]): Panel => {
      const [first, , last] = group.at;
      const xs = Array.from({ length: 25 }, (_, step) => first + ((last - first) * step) / 24);
      const solved = (f: number, x: number) => solveQbd({ ...group.queueAt(x), f, reward: REWARD_BTC });
      return {
        title,
        xLabel: group.xLabel,
        lines: FAULTS.flatMap((f) =>
          xs.map((x) => ({ series: `f = ${f}`, x, y: solved(f, x)[measure] as number })),
        ),
        dots: runs
          .filter((entry) => entry.group === group)
          .map(({ queue, x, run }) => ({ series: `f = ${queue.f}`, x, y: run[measure].mean })),
      };
    }),
  );

  // The reward rate is the block rate times a constant, so it would add no evidence.
  const kernelChecks = runs
    .filter(({ group, x }) => x === 3 || (group === GROUPS[0] && x === 9))
    .flatMap(({ queue, exact, run }) =>
      MEASURES.slice(0, 3).map(([measure, name]) =>
        check({
          label: `kernel ${name}: ${nameOf(queue)}`,
          expected: exact[measure] as number,
          measured: run[measure].mean,
          margin: run[measure].margin,
        }),
      ),
    );

  return {
    notes: [
      "The solver is held against the Pollaczek-Khinchine formula, and runs of 6,000 packages on the event kernel against the solver.",
      "The paper's figures show block rates in the hundreds at λ = 1. Its equations give a block rate of λ, and we follow them.",
    ],
    checks: [...tableChecks(), ...kernelChecks],
    figure: {
      title: "The PBFT queue of Ma et al.",
      caption:
        "Lines: the matrix-geometric solution. Dots: runs on the event kernel. Lines that coincide hide each other.",
      columns: 4,
      panels,
    },
  };
}
