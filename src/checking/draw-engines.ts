// Draws the options of docs/engineer/engines.md into a fuzzed scenario.
import type { Consensus, PatchInput, ScenarioInput } from "../scenario/schema.js";
import type { Cast } from "./cast.js";
import { Rng } from "./rng.js";

/** Timers that move on alone, and transactions that come far apart, both need a longer calm. A run ends once it has recovered. */
const LONGER_CALM = 4;

export function withEngines(scenario: ScenarioInput, cast: Cast, seed: number): ScenarioInput {
  const rng = new Rng(seed, "engines");
  const timed = rng.chance(0.25);
  const idle = rng.chance(0.25);
  const change = <Patch extends PatchInput>(patch: Patch): Patch => {
    const { consensus } = patch;
    if (consensus?.timeoutMs === undefined) return patch;
    const options = { ...(timed && drawTimeouts(rng, cast, consensus)), ...(idle && drawIdling(rng, cast)) };
    return { ...patch, consensus: { ...consensus, ...options } };
  };
  const drawn = { ...change(scenario), timeline: (scenario.timeline ?? []).map(change) };
  const stages = [drawn, ...drawn.timeline].flatMap(({ consensus }) => consensus ?? []);
  const alone = stages.some(({ settings }) => String(settings?.roundChange).startsWith("timer"));
  if (alone) for (const stage of stages) letTimersMeet(stage);
  if (alone || idle || timed)
    drawn.durationSeconds = Math.min(1e9, LONGER_CALM * (drawn.durationSeconds as number));
  if (rng.chance(0.25)) addExecution(rng, cast, drawn);
  if (rng.chance(0.1)) {
    const polling = { sleepMs: cast.hopMs * rng.scale(0.05, 1), flushMs: cast.hopMs * rng.pick([0, 0.1]) };
    drawn.network = { ...drawn.network, polling };
  }
  if (idle) trickle(drawn, cast);
  return drawn;
}

function drawTimeouts(rng: Rng, { hopMs }: Cast, { timeoutMs = 0 }: Partial<Consensus>): Partial<Consensus> {
  return {
    ...(rng.chance(0.6) && { timeoutDeltaMs: Math.ceil(timeoutMs * rng.scale(0.2, 2)) }),
    // A cap below what a round needs would stop a real chain too.
    ...(rng.chance(0.6) && { maxTimeoutMs: Math.ceil(hopMs * rng.scale(60, 200)) }),
  };
}

function drawIdling(rng: Rng, { hopMs }: Cast): Partial<Consensus> {
  return {
    emptyBlocks: rng.chance(0.15),
    ...(rng.chance(0.3) && { emptyBlockIntervalMs: Math.ceil(hopMs * rng.scale(2, 100)) }),
  };
}

/** Half the runs change the stage in the storm. A block's execution takes up to a few hops. */
function addExecution(rng: Rng, { hopMs, blockBytes }: Cast, scenario: ScenarioInput): void {
  const perBlock = Math.ceil(blockBytes / (scenario.workload?.txBytes ?? 1));
  const draw = (): PatchInput["execution"] => ({
    stage: rng.pick(["after-commit", "in-pause", "before-vote"] as const),
    executeBlockMs: rng.scale(hopMs / 100, hopMs),
    executeTransactionMs: rng.scale(hopMs / 100, hopMs) / perBlock,
    parallelShare: rng.pick([0, 0.5, 1]),
    backlogBlocks: rng.whole(0, 5),
    ...(rng.chance(0.5) && { transactionGas: 1, blockGas: Math.ceil(perBlock * rng.scale(0.1, 1)) }),
  });
  if (rng.chance(0.8)) scenario.execution = { ...scenario.execution, ...draw() };
  const entry = rng.pick(scenario.timeline ?? []);
  if (rng.chance(0.5)) entry.execution = { ...entry.execution, ...draw() };
}

/** Nodes that move on alone meet again only because rounds grow longer than their lag, in Besu as here. */
function letTimersMeet(stage: Partial<Consensus>): void {
  if (stage.timeoutMs === undefined) return;
  delete stage.maxTimeoutMs;
  delete stage.timeoutDeltaMs;
  stage.backoff = Math.max(1.25, stage.backoff ?? 1);
}

/** An idle chain shows that it has recovered only if it is given work: single transactions, ever further apart. */
function trickle(scenario: ScenarioInput, { hopMs }: Cast): void {
  const { timeline = [], durationSeconds = 0, workload } = scenario;
  const atSeconds: number[] = [];
  for (let seconds = hopMs / 100; seconds < durationSeconds / 2; seconds *= 1.5) atSeconds.push(seconds);
  const each = (value: number): number[] => atSeconds.map(() => value);
  const trace = { atSeconds, untilSeconds: atSeconds, count: each(1), txBytes: each(workload?.txBytes ?? 1) };
  timeline.push({ ...(timeline.pop() as (typeof timeline)[number]), workload: { trace } });
}
