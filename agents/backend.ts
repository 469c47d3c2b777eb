import { createRequire } from "node:module";
import * as tf from "@tensorflow/tfjs-core";
import { InputError } from "../src/errors.js";
import { squaredError } from "./losses.js";
import { Network } from "./network.js";
import { Rng } from "./rng.js";

export type BackendName = "native" | "wasm";
export type BackendChoice = BackendName | "auto";

export interface Backend {
  name: BackendName;
  /** Why `auto` passed over the native backend. */
  nativeFailure?: string;
}

/** Makes a backend current, once it has passed a real training step. TF.js has one backend a thread. */
export async function selectBackend(choice: BackendChoice): Promise<Backend> {
  let nativeFailure: string | undefined;
  if (choice !== "wasm") {
    try {
      loadNative();
      await activate("tensorflow");
      return { name: "native" };
    } catch (error) {
      nativeFailure = reasonOf(error);
      if (choice === "native")
        throw new InputError(
          `The native backend (@tensorflow/tfjs-node) does not work here: ${nativeFailure}. Use --backend wasm.`,
        );
    }
  }
  await import("@tensorflow/tfjs-backend-wasm");
  await activate("wasm");
  return { name: "wasm", nativeFailure };
}

function loadNative(): void {
  // The networks are too small to gain from threads, and the cores belong to the environments.
  process.env.TF_NUM_INTRAOP_THREADS ??= "1";
  process.env.TF_NUM_INTEROP_THREADS ??= "1";
  process.env.TF_CPP_MIN_LOG_LEVEL ??= "2";
  const require = createRequire(import.meta.url);
  // tfjs-node 4.22 calls this, and Node 23 removed it.
  require("node:util").isNullOrUndefined ??= (value: unknown) => value === null || value === undefined;
  // `require` keeps the optional package out of the type check, so the build works without it.
  require("@tensorflow/tfjs-node");
}

/** A binding can load and still lack a kernel, so the proof is a gradient step that lowers a loss. */
async function activate(backend: string): Promise<void> {
  if (!(await tf.setBackend(backend))) throw new Error(`the ${backend} backend did not start`);
  const network = new Network([2, 4, 1], 1, new Rng(0, "backend"));
  const step = (): number =>
    network.minimise(Float32Array.of(1, 2), (output) => squaredError(output, Float32Array.of(10)), 0.01, 1)
      .value;
  const before = step();
  if (!(step() < before)) throw new Error(`a training step on the ${backend} backend did not lower the loss`);
}

function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  if (/tfjs_binding\.node\) can not be found/.test(message)) return "its binding is not built";
  if (/Cannot find module '@tensorflow\/tfjs-node'/.test(message)) return "it is not installed";
  return message.split("\n")[0];
}
