// Section 4.1 of Diamantopoulos et al., SymBChainSim (SIGSIM-PADS 2023). Its findings are orderings.
import { cross } from "d3-array";
import { Simulation } from "../../src/core.js";
import { type Check, check, type Range } from "./check.js";
import { type Findings, type Panel, type Settings, sweep } from "./experiment.js";

const SIZES = [8, 12, 16, 20, 28];
const FAULTS = [0, 1, 2];
const PROTOCOLS = ["pbft", "bigfoot"];

/** A tie must not pass for either ordering. */
const MORE: Range = [1.01, null];
const FEWER: Range = [null, 0.99];

export function profiling(settings: Settings): Findings {
  const cases = cross(FAULTS, SIZES).flatMap(([crashed, nodes]) =>
    PROTOCOLS.map((protocol) => ({ protocol, nodes, crashed })),
  );
  const runs = sweep(cases, settings, ({ protocol, nodes, crashed }) => {
    const scenario = {
      nodes,
      durationSeconds: 600,
      consensus: { protocol, blockIntervalMs: 0 },
      faults: { crashed },
    };
    const { blocks, messages } = new Simulation(scenario, settings.seed).run();
    return { protocol, nodes, crashed, blocks, messages, perBlock: messages / blocks };
  });
  type Run = (typeof runs)[number];

  const checks = SIZES.flatMap((nodes): Check[] => {
    const of = (protocol: string, crashed: number): Run =>
      runs.find((run) => run.protocol === protocol && run.nodes === nodes && run.crashed === crashed) as Run;
    const ratio = (label: string, expected: Range, measured: number): Check =>
      check({ label: `${nodes} nodes, ${label}`, expected, measured });
    const calm = of("bigfoot", 0);
    return [
      ratio("0 faulty: blocks, BigFooT / PBFT", MORE, calm.blocks / of("pbft", 0).blocks),
      ratio("0 faulty: messages a block, BigFooT / PBFT", FEWER, calm.perBlock / of("pbft", 0).perBlock),
      ...[1, 2].flatMap((crashed) => {
        const { blocks, perBlock } = of("bigfoot", crashed);
        return [
          ratio(`${crashed} faulty: blocks, BigFooT / PBFT`, FEWER, blocks / of("pbft", crashed).blocks),
          ratio(`${crashed} faulty: BigFooT's messages a block / with 0`, MORE, perBlock / calm.perBlock),
        ];
      }),
    ];
  });

  const panel = (title: string, measure: "blocks" | "perBlock", crashed: number): Panel => {
    const points = runs
      .filter((run) => run.crashed === crashed)
      .map((run) => ({ series: run.protocol, x: run.nodes, y: run[measure] }));
    const yMost = Math.max(...runs.map((run) => run[measure]));
    return { title: `${title}, ${crashed} faulty`, xLabel: "nodes", lines: points, dots: points, yMost };
  };
  return {
    notes: [
      "Ten simulated minutes a run, at the default settings with no block interval. Faulty nodes are down throughout.",
      "The paper gives no parameters, so its orderings are checked and not its values.",
    ],
    checks,
    readings: runs.map(({ perBlock, ...run }) => ({ ...run, messagesPerBlock: perBlock })),
    figure: {
      title: "PBFT and BigFooT with faulty nodes",
      caption: "One run of ten simulated minutes a dot.",
      columns: 3,
      panels: [
        ...FAULTS.map((crashed) => panel("Blocks", "blocks", crashed)),
        ...FAULTS.map((crashed) => panel("Messages a block", "perBlock", crashed)),
      ],
    },
  };
}
