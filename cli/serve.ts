import type { Command } from "commander";
import { MEBIBYTE } from "../envs/threads/budget.js";
import { DEFAULT_LIMITS, type Limits } from "../server/limits.js";
import { MAX_NODES } from "../src/scenario/schema.js";
import { integerIn, jsonOption, numberIn } from "./options.js";

interface Flags {
  bind: string;
  workers?: number;
  key?: string;
  allow?: string[];
  insecure?: boolean;
  exitWithStdin?: boolean;
  json?: boolean;
  maxFrameBytes: number;
  maxNodes: number;
  maxStepSeconds: number;
  maxSessions: number;
  maxEnvsPerSession: number;
  maxEnvs: number;
  maxEvents: number;
  maxMemoryMib?: number;
  idleSeconds: number;
  stallSeconds: number;
}

const limitsOf = (flags: Flags): Partial<Limits> => ({
  frameBytes: flags.maxFrameBytes,
  nodes: flags.maxNodes,
  stepSeconds: flags.maxStepSeconds,
  sessions: flags.maxSessions,
  envsPerSession: flags.maxEnvsPerSession,
  envs: flags.maxEnvs,
  eventsPerRequest: flags.maxEvents,
  ...(flags.maxMemoryMib && { memoryBytes: flags.maxMemoryMib * MEBIBYTE }),
  idleSeconds: flags.idleSeconds,
  stallSeconds: flags.stallSeconds,
});

export function register(program: Command): void {
  const count = integerIn(1, 1_000_000);
  const seconds = numberIn(0, 1_000_000);
  const usual = DEFAULT_LIMITS;
  program
    .command("serve")
    .description("serve the environments over ZeroMQ, to Python or any other client")
    .option("--bind <address>", "where to listen; the port * picks a free one", "tcp://127.0.0.1:5555")
    .option("--workers <n>", "simulation threads (default: one a core)", integerIn(1, 256))
    .option("--key <file>", "the server's .key file, to encrypt and to check clients")
    .option("--allow <files...>", "the .pub files of allowed clients, or folders of them")
    .option("--insecure", "listen beyond loopback without keys")
    .option("--max-frame-bytes <n>", "size of a request", integerIn(1024, 2 ** 28), usual.frameBytes)
    .option("--max-nodes <n>", "nodes in a simulation", integerIn(1, 2 * MAX_NODES), usual.nodes)
    .option("--max-step-seconds <n>", "simulated time in a step", numberIn(1, 1e9), usual.stepSeconds)
    .option("--max-sessions <n>", "open sessions", count, usual.sessions)
    .option("--max-envs-per-session <n>", "environments in a vector session", count, usual.envsPerSession)
    .option("--max-envs <n>", "environments in all sessions", count, usual.envs)
    .option("--max-events <n>", "simulated events in a request", integerIn(1, 1e15), usual.eventsPerRequest)
    .option("--max-memory-mib <n>", "memory of all environments (default: 3/4 of the machine's)", count)
    .option(
      "--idle-seconds <n>",
      "close a session unused for so long; 0 for never",
      seconds,
      usual.idleSeconds,
    )
    .option(
      "--stall-seconds <n>",
      "a thread's time on one request; 0 for no limit",
      seconds,
      usual.stallSeconds,
    )
    .option("--exit-with-stdin", "stop when standard input closes, as it does when a parent process dies")
    .addOption(jsonOption())
    .action(async (flags: Flags) => {
      const stopped = new Promise((stop) => {
        process.once("SIGINT", stop).once("SIGTERM", stop);
        if (flags.exitWithStdin) process.stdin.once("close", stop).once("error", stop).resume();
      });
      const { startServer } = await import("../server/server.js");
      const server = await startServer({ ...flags, limits: limitsOf(flags) });
      const { address } = server;
      // One line, so that a parent can read it while the server runs.
      process.stdout.write(
        `${flags.json ? JSON.stringify({ address }) : `Listening on ${address}. Ctrl-C stops.`}\n`,
      );
      await stopped;
      await server.close();
      if (flags.exitWithStdin) process.stdin.destroy();
    });
}
