// What the package makes of a release's files and messages. Each probe runs in a copy of its fixtures.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { decode, encode } from "@msgpack/msgpack";
import { builtinNames, loadScenario, makeEnv, Simulation } from "consensus-gym";
import { loadPolicy } from "consensus-gym/agents";
import { episodeSeeds } from "consensus-gym/training";
import { Request, XPublisher } from "zeromq";
import { fieldsOf, leaves, plain, setOf } from "./compare.mjs";
import { bin, cli, each, readJson, readLines } from "./package.mjs";
import { LEARNERS } from "./surface.mjs";

const untimed = ({ timing: _, ...figures }) => figures;

/** A digest of each scenario, over the keys that it had in the release. */
function builtins(_folder, released) {
  return each(builtinNames(), (name) => {
    const all = leaves(plain({ ...loadScenario(name), description: undefined }));
    const keys = released?.[name]?.keys ?? [...new Set(all.map(({ field }) => field))].sort().join(" ");
    const known = new Set(keys.split(" "));
    const lines = all
      .filter(({ field }) => known.has(field))
      .map(
        ({ place, value }) =>
          `${place}=${typeof value === "number" ? value.toPrecision(10) : JSON.stringify(value)}`,
      );
    return { keys, digest: createHash("sha256").update(lines.sort().join("\n")).digest("hex") };
  });
}

async function converse(address, requests, [write, read]) {
  const socket = new Request({ linger: 0, receiveTimeout: 60_000 });
  socket.connect(address);
  // A transcript numbers the sessions, since their names are random.
  const sessions = [];
  const transcript = [];
  try {
    for (const request of requests) {
      await socket.send(
        write("session" in request ? { ...request, session: sessions[request.session] } : request),
      );
      const reply = read((await socket.receive())[0]);
      if (reply.session) reply.session = sessions.push(reply.session) - 1;
      // Wording may change, and the lists of names may grow.
      if (reply.error) reply.error.message = typeof reply.error.message;
      if (reply.text) reply.text = typeof reply.text;
      if (request.op === "hello")
        for (const key of ["envs", "scenarios", "protocols"]) reply[key] = setOf(reply[key]);
      if (reply.observations instanceof Uint8Array)
        reply.observations = { float32: new Float32Array(Uint8Array.from(reply.observations).buffer) };
      transcript.push({ request, reply: request.op === "status" ? fieldsOf(reply) : reply });
    }
  } finally {
    socket.close();
  }
  return transcript;
}

async function wire(folder) {
  const flags = "serve --bind tcp://127.0.0.1:* --workers 1 --exit-with-stdin --json".split(" ");
  const server = spawn(process.execPath, [bin, ...flags], { stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(server, "exit");
  try {
    const [line] = await Promise.race([once(createInterface(server.stdout), "line"), exited]);
    const { address } = JSON.parse(line);
    const requests = readLines(folder, "requests.jsonl");
    return {
      json: await converse(address, requests, [JSON.stringify, JSON.parse]),
      msgpack: await converse(address, requests, [encode, (frame) => decode(Uint8Array.from(frame))]),
    };
  } finally {
    server.stdin.end();
    await exited;
  }
}

async function twin(folder) {
  const chain = new XPublisher({ linger: 0, receiveTimeout: 60_000 });
  await chain.bind("tcp://127.0.0.1:*");
  async function feed() {
    await chain.receive();
    for (const block of readLines(folder, "feed.jsonl")) await chain.send(JSON.stringify(block));
  }
  const flags = "--no-publish --once --every 0.2 --stale 600 --duration 60 --tune blockIntervalMs --json";
  try {
    const [output] = await Promise.all([cli(folder, `twin --feed ${chain.lastEndpoint} ${flags}`), feed()]);
    const status = JSON.parse(output);
    // The fit and the advice come from a search, which may improve.
    const { version, state, validators, missing, problem } = status;
    return { version, state, validators, missing, problem, fields: fieldsOf(status) };
  } finally {
    chain.close();
  }
}

export const behaviour = {
  builtins,
  seeds: () =>
    each(["training", "tuning", "evaluation"], (purpose) =>
      [0, 1, 2 ** 30 + 5].map((seed) => episodeSeeds(purpose, seed, 2)),
    ),
  scenario(folder) {
    const scenario = loadScenario(join(folder, "scenario.yaml"));
    return { scenario, figures: [1, 2].map((seed) => untimed(new Simulation(scenario, seed).run())) };
  },
  async trace(folder) {
    await cli(folder, "simulate --scenario traced.yaml --trace new.jsonl");
    return readLines(folder, "new.jsonl");
  },
  async plugin(folder) {
    const output = await cli(folder, "--plugin plugin.mjs simulate --scenario plugin.yaml --json");
    return untimed(JSON.parse(output));
  },
  policies: (folder) =>
    each(LEARNERS, async (learner) => {
      const { env, scenario } = readJson(folder, "runs", learner, "run.json");
      const agent = await loadPolicy(join(folder, "runs", learner), makeEnv(env, { scenario }));
      const actions = readLines(folder, "observations.jsonl").map((values) =>
        agent.act(Float32Array.from(values)),
      );
      return actions.map((action) => JSON.stringify(action)).join(" ");
    }),
  async agents(folder) {
    const agents = "runs/dqn,runs/q-learning,./agent.mjs,fixed:hotstuff --external episodes.json";
    const line = `evaluate --env Switch-v0 --scenario small.yaml --episodes 2 --workers 1 --no-cache --json --agents ${agents}`;
    return JSON.parse(await cli(folder, line)).agents.map(({ name, returns }) => ({
      name,
      // A barely trained policy may stall the chain, and the figures of a stall may be corrected.
      returns: name.startsWith("runs") ? returns.length : returns,
    }));
  },
  wire,
  twin,
};
