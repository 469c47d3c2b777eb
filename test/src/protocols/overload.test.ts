// Repeated messages cost CPU time, so repeating them on a fixed clock can keep a chain down for good.
import { expect, test } from "vitest";
import { Simulation } from "#src/index";

const VOTING = ["pbft", "bigfoot", "ring", "tendermint", "hotstuff"];

const scenario = (protocol, validateMessageMs, timeoutMs, more = {}) => ({
  nodes: 16,
  durationSeconds: 600,
  network: { bandwidthMbps: 500 },
  execution: { validateMessageMs },
  consensus: { protocol, timeoutMs, blockIntervalMs: 100 },
  ...more,
});

function blocksBetween(simulation, fromSeconds, untilSeconds) {
  simulation.runUntil(1000 * fromSeconds);
  const before = simulation.summary().blocks;
  simulation.runUntil(1000 * untilSeconds);
  return simulation.summary().blocks - before;
}

test.each(VOTING)(
  "%s commits though one message from each peer takes a whole timeout to check",
  (protocol) => {
    const simulation = new Simulation(scenario(protocol, 20, 300), 1);
    expect(blocksBetween(simulation, 200, 300)).toBeGreaterThan(0);
    expect(blocksBetween(simulation, 300, 400)).toBeGreaterThan(0);
  },
);

test.each(VOTING)("%s is back at its rate soon after the CPUs are", (protocol) => {
  const timeline = [
    { atSeconds: 20, execution: { validateMessageMs: 30 } },
    { atSeconds: 200, execution: { validateMessageMs: 5 } },
  ];
  const undisturbed = blocksBetween(new Simulation(scenario(protocol, 5, 750), 1), 10, 60);
  const recovered = blocksBetween(new Simulation(scenario(protocol, 5, 750, { timeline }), 1), 250, 300);
  expect(recovered).toBeGreaterThan(0.9 * undisturbed);
});

test("the certificate in a repeated round change is checked only where it is news", () => {
  const sent = [];
  const simulation = new Simulation(
    {
      nodes: 7,
      network: { latencyMs: 100, jitter: 0, contention: false },
      execution: { validateMessageMs: 1 },
      consensus: { protocol: "pbft", blockIntervalMs: 100, timeoutMs: 1000 },
      // The prepares are on their way by then and the commits are not, so every node is left with a lock.
      timeline: [
        { atSeconds: 0.25, faults: { partition: [[0, 1, 2]] } },
        { atSeconds: 10.5, faults: { partition: [] } },
      ],
    },
    1,
    { trace: (event) => event.event === "message" && event.to === 0 && !event.lost && sent.push(event) },
  );
  /** Node 0's CPU time beyond one signature a message. */
  const certificateMs = (fromMs, untilMs) => {
    simulation.runUntil(fromMs);
    const [before, known] = [simulation.state.replicas[0].cpuBusyMs, sent.length];
    simulation.runUntil(untilMs);
    const messages = sent.slice(known);
    expect(messages.some(({ type }) => type === "round-change")).toBe(true);
    return simulation.state.replicas[0].cpuBusyMs - before - messages.length;
  };
  const quorum = 5;
  expect(certificateMs(900, 1900)).toBeCloseTo(2 * quorum);
  expect(certificateMs(1900, 9900)).toBeCloseTo(0);
  simulation.runUntil(11_150);
  const before = simulation.state.replicas[0].cpuBusyMs;
  simulation.runUntil(11_250);
  // Six repeats arrive, four of them from the other side.
  expect(simulation.state.replicas[0].cpuBusyMs - before).toBeGreaterThanOrEqual(6 + 4 * quorum);
});
