// The entry point of a worker thread.
import { parentPort, workerData } from "node:worker_threads";
import { Budget } from "./budget.js";
import { type Command, Host } from "./host.js";
import { Scheduler } from "./scheduler.js";
import { type Answer, HEARTBEAT, packError, type WorkerLimits } from "./thread.js";

const { stallMs = Number.POSITIVE_INFINITY, budget }: WorkerLimits = workerData;
let answeredMs = performance.now();

function answer(message: Answer): void {
  answeredMs = performance.now();
  parentPort?.postMessage(message);
}

/** Tells the watchdog that a long job is moving. */
function beat(): void {
  if (performance.now() - answeredMs > Math.min(1000, stallMs / 10)) answer({ ticket: HEARTBEAT });
}

const host = new Host(new Scheduler(stallMs, beat), budget && new Budget(budget));
answer({ ticket: HEARTBEAT });

parentPort?.on("message", async ([ticket, command]: [number, Command]) => {
  try {
    answer({ ticket, value: await host.run(command) });
  } catch (error) {
    answer({ ticket, error: packError(error) });
  }
});
