// One checked run.

import { parseScenario, Simulation } from "../core.js";
import { WorkLimitError } from "../errors.js";
import type { Scenario, ScenarioInput } from "../scenario/schema.js";
import { type Block, epochAfter } from "../sim/ledger/block.js";
import { sameSetup } from "../sim/ledger/epoch.js";
import type { Probe } from "../sim/probe.js";
import { Audit, type Failure } from "./audit.js";

/** After the healing, every honest node must finalise this many blocks that were not final before. */
const BLOCKS_AFTER_HEALING = 3;

/** With no block becoming final. Hundreds of times the usual, so only a run that is stuck in a loop reaches it. */
const MAX_EVENTS = 5_000_000;
/** Beyond this even a working chain gets no more, or one run could take hours. */
const MAX_MESSAGES = 50_000_000;
/** Polls that are relayed round a large ring reach that limit in one storm, so it takes several looks. */
const LOOKS_IN_STORM = 16;

/**
 * A chain that builds this many blocks in the calm and finalises none is stuck, and each further one costs more
 * to simulate. In a DAG every node builds one a round.
 */
const maxFutileBlocks = (nodes: number): number => 2000 + 200 * nodes;

/** A failure, with what replays it. */
export interface Finding extends Failure {
  seed: number;
  /** Ends just after the failure. */
  scenario: ScenarioInput;
}

export const describeFailure = ({ kind, timeMs, message }: Failure): string =>
  `${kind} failure at ${(timeMs / 1000).toFixed(3)} s: ${message}`;

export interface Trial {
  scenario: Scenario;
  failure: Finding | null;
  reversals: number;
  /** The blocks that honest nodes finalised. */
  finals: Block[];
  messages: number;
  /** By protocol, the marks that any node reached. */
  marks: Map<string, Set<string>>;
}

/**
 * Runs a scenario and checks agreement, validity and the transactions throughout. The last entry of its
 * timeline must heal the network and end the arrivals; the chain must then recover before the scenario ends.
 * If `patient`, that time starts anew whenever the hindmost node finalises a transaction. They are finite, so it ends.
 */
export function runTrial(input: ScenarioInput, seed: number, { patient = false } = {}): Trial {
  const scenario = parseScenario(input);
  let simulation: Simulation | undefined;
  let audit: Audit | undefined;
  let failure: Failure | null;
  const marks: Trial["marks"] = new Map();
  const probe: Probe = {
    commit: (host, tip, timeMs) => simulation && audit?.record(host, isHonest(simulation, host), tip, timeMs),
    mark: (protocol, name) => marks.set(protocol, (marks.get(protocol) ?? new Set<string>()).add(name)),
  };
  try {
    simulation = new Simulation(scenario, seed, { probe });
    audit = new Audit(simulation.state.chain.window[0] as Block);
    // A protocol may commit as it starts, which is before the listener can see the run.
    for (const [host, { tip }] of simulation.state.replicas.entries()) {
      audit.record(host, isHonest(simulation, host), tip, 0);
    }
    drive(simulation, audit, patient);
    failure = audit.failure;
  } catch (error) {
    const kind = error instanceof WorkLimitError ? "progress" : "error";
    const message = error instanceof Error ? error.message : String(error);
    failure = audit?.failure ?? { kind, timeMs: simulation?.nowMs ?? 0, message };
  }
  const durationSeconds = Math.floor((failure?.timeMs ?? 0) + 1) / 1000;
  return {
    scenario,
    failure: failure && { seed, ...failure, scenario: { ...input, durationSeconds } },
    reversals: audit?.reversals ?? 0,
    finals: audit?.finals ?? [],
    messages: simulation?.state.transport.messages ?? 0,
    marks,
  };
}

function isHonest({ scenario, conditions, state }: Simulation, host: number): boolean {
  const node = state.hosts.identities[host];
  return !scenario.twins.includes(node) && !conditions.faults.byzantine.some((liar) => liar.node === node);
}

/** A fast chain may need many times the limit while one node works off its queues. */
function advance(simulation: Simulation, audit: Audit, untilMs: number): void {
  for (;;) {
    const [finals, fromMs] = [audit.finals.length, simulation.nowMs];
    try {
      simulation.runUntil(untilMs, MAX_EVENTS);
      return;
    } catch (error) {
      const hasMoved = audit.finals.length > finals && simulation.nowMs > fromMs && audit.failure === null;
      if (!(error instanceof WorkLimitError && hasMoved)) throw error;
      if (simulation.state.transport.messages > MAX_MESSAGES)
        throw new WorkLimitError(
          `Blocks still become final, but the run has passed ${MAX_MESSAGES} messages.`,
        );
    }
  }
}

function drive(simulation: Simulation, audit: Audit, patient: boolean): void {
  const { timeline, durationSeconds, consensus } = simulation.scenario;
  const healedMs = 1000 * (timeline?.at(-1)?.atSeconds ?? 0);
  let endMs = 1000 * durationSeconds;
  const calmMs = endMs - healedMs;
  for (let look = 1; look <= LOOKS_IN_STORM; look++)
    advance(simulation, audit, (healedMs * look) / LOOKS_IN_STORM);
  const height = Math.max(0, ...audit.finals.map((block) => block.height)) + BLOCKS_AFTER_HEALING;

  let lack: string | null = "no time was left to recover";
  const { state } = simulation;
  const futile = maxFutileBlocks(state.hosts.capacity);
  let lastBuilt = state.blocksBuilt + futile;
  let most = { count: leastFinalised(simulation), atMs: healedMs };
  while (
    lack !== null &&
    audit.failure === null &&
    simulation.nowMs < endMs &&
    state.blocksBuilt < lastBuilt
  ) {
    const finals = audit.finals.length;
    const stepMs = Math.max(consensus.timeoutMs / 4, (simulation.nowMs - healedMs) / 8);
    advance(simulation, audit, Math.min(endMs, simulation.nowMs + stepMs));
    lack = unrecovered(simulation, height);
    if (audit.finals.length > finals) lastBuilt = state.blocksBuilt + futile;
    const count = leastFinalised(simulation);
    if (count > most.count) most = { count, atMs: simulation.nowMs };
    if (patient && simulation.nowMs >= endMs) endMs = most.atMs + calmMs;
  }
  const { nowMs } = simulation;
  if (lack !== null) audit.fail("progress", nowMs, `${(nowMs - healedMs) / 1000} s after healing, ${lack}`);
  if (audit.failure === null) checkBooks(simulation, audit);
}

/** The honest nodes that are up and should take part. */
function followers(simulation: Simulation): { node: number; tip: Block }[] {
  const { wanted, replicas } = simulation.state;
  return wanted.nodes
    .filter((node) => replicas[node].up && isHonest(simulation, node))
    .map((node) => ({ node, tip: replicas[node].tip }));
}

const leastFinalised = (simulation: Simulation): number =>
  Math.min(...followers(simulation).map(({ tip }) => tip.cursor.count));

/** What keeps the chain from counting as recovered, if anything. */
function unrecovered(simulation: Simulation, height: number): string | null {
  const { wanted, pool } = simulation.state;
  for (const { node, tip } of followers(simulation)) {
    const epoch = epochAfter(tip);
    const waiting = pool.submitted - pool.dropped - tip.cursor.count;
    const place = `node ${node} is at height ${tip.height} under ${epoch.config.protocol}`;
    if (tip.height < height) return `${place}, short of ${height}`;
    if (!sameSetup(epoch, wanted)) return `${place}, without the settings and nodes last asked for`;
    if (waiting > 0) return `${place}, and lacks ${waiting} transactions`;
  }
  const { pending } = simulation.totals();
  return pending > 0 ? `the clients of ${pending} transactions have no reply` : null;
}

/** Holds the blocks against what was submitted, and both against what the simulator reports. */
function checkBooks(simulation: Simulation, audit: Audit): void {
  const { nowMs } = simulation;
  const { transactions, safetyViolations, reversals } = simulation.summary();
  const admitted = transactions.submitted - transactions.dropped;
  for (const { node, tip } of followers(simulation)) {
    const held = audit.transactionsUpTo(tip);
    if (held !== admitted) {
      audit.fail(
        "transactions",
        nowMs,
        `the chain of node ${node} holds ${held} of ${admitted} transactions`,
      );
    }
  }
  if (transactions.committed !== admitted || transactions.pending !== 0) {
    audit.fail("monitor", nowMs, `all is final, but the summary says ${JSON.stringify(transactions)}`);
  }
  if (safetyViolations > reversals || reversals > 0 !== audit.reversals > 0) {
    const reported = `${safetyViolations} violations, of which ${reversals} reversals`;
    audit.fail(
      "monitor",
      nowMs,
      `the audit found ${audit.reversals} reversals, but the summary has ${reported}`,
    );
  }
}
