import { expect, test } from "vitest";
import { parseScenario, Simulation } from "#src/index";

// Under so much jitter a node often syncs to a rival of its tip while it holds votes for the next block.
test.each(["pbft", "bigfoot", "tendermint"])(
  "two equivocators of four fork %s, which is counted and does not end the run",
  (protocol) => {
    const scenario = parseScenario({
      nodes: 4,
      durationSeconds: 20,
      workload: { tps: 10 },
      consensus: { protocol, blockIntervalMs: 100, timeoutMs: 300 },
      network: { latencyMs: 100, jitter: 0.9 },
      faults: { byzantine: [0, 1].map((node) => ({ node, behaviour: "equivocate" as const })) },
    });
    let violations = 0;
    for (let seed = 178; seed <= 184; seed++) {
      const simulation = new Simulation(scenario, seed);
      simulation.runUntil(20_000);
      violations += simulation.summary().safetyViolations;
    }
    expect(violations).toBeGreaterThan(0);
  },
);
