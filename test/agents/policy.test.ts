import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as tf from "@tensorflow/tfjs-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { selectBackend } from "#agents/backend";
import { squaredError } from "#agents/losses";
import { outputsOf } from "#agents/models";
import { Network } from "#agents/network";
import { createMoments, normalise, updateMoments } from "#agents/normaliser";
import { loadPolicy, writePolicy } from "#agents/policy";
import { Rng } from "#agents/rng";
import { signatureOf } from "#agents/spaces";
import { numericGradient } from "./fixtures/gradient.js";
import { matching, patience } from "./fixtures/tasks.mjs";

const folder = mkdtempSync(join(tmpdir(), "policy-"));
const path = join(folder, "policy.json");
beforeAll(() => selectBackend("auto"));
afterAll(() => rmSync(folder, { recursive: true }));

const rng = new Rng(1, "test");
const draws = (length: number) => Float32Array.from({ length }, () => rng.uniform() - 0.5);

function randomModel() {
  const network = new Network([3, 7, 6, 5], 1, rng);
  network.parameters.set(draws(network.parameters.length));
  const moments = createMoments(3);
  updateMoments(moments, draws(30));
  return {
    network,
    model: { kind: "network" as const, moments, sizes: network.sizes, parameters: network.parameters },
  };
}

test("a saved policy computes what TF.js computes", () => {
  const { network, model } = randomModel();
  for (let i = 0; i < 20; i++) {
    const observation = draws(3);
    const expected = network.predict(normalise(model.moments, observation));
    expect(Array.from(outputsOf(model, observation))).toEqual([...expected].map((x) => expect.closeTo(x, 5)));
  }
});

test("the network's steps are those of a numeric gradient and TF.js's own Adam", () => {
  const { network } = randomModel();
  const [inputs, targets] = [draws(24), draws(8)];
  const loss = (outputs: Float32Array) => squaredError(outputs, targets);
  const probe = new Network(network.sizes, 1, rng);
  const weights = tf.variable(tf.tensor1d(network.parameters.slice()));
  const adam = tf.train.adam(0.01, 0.9, 0.999, 1e-6);
  for (let step = 0; step < 3; step++) {
    const gradient = numericGradient(weights.dataSync<"float32">(), (parameters) => {
      probe.parameters.set(parameters);
      return loss(probe.predict(inputs)).value;
    });
    adam.applyGradients([{ name: weights.name, tensor: tf.tensor1d(gradient) }]);
    network.minimise(inputs, loss, 0.01, Number.POSITIVE_INFINITY);
  }
  expect([...network.parameters]).toEqual([...weights.dataSync()].map((x) => expect.closeTo(x, 3)));
});

test("features are scaled by their mean and deviation, within bounds", () => {
  const moments = createMoments(2);
  updateMoments(moments, Float32Array.of(1, 7, 5, 7));
  expect([...normalise(moments, Float32Array.of(7, 7, 1, 8))]).toEqual([2, 0, -1, 5]);
});

test("other spaces are refused, with the difference named", async () => {
  writePolicy(path, { agent: "ppo", ...signatureOf(matching()), model: randomModel().model });
  await expect(loadPolicy(folder, patience())).rejects.toThrow(
    /action dimensions are \["d0", "d1"\].* are \["d0"\]/,
  );
  const relevelled = matching();
  relevelled.actionSpace.dimensions[1].levels = [0, 5];
  await expect(loadPolicy(folder, relevelled)).rejects.toThrow(/levels of d1 are \[0, 1\].* are \[0, 5\]/);
  const renamed = matching();
  renamed.observationSpace.names.reverse();
  await expect(loadPolicy(folder, renamed)).rejects.toThrow(/observation features/);
});

test.each<[string, (text: string) => string, RegExp]>([
  ["a newer format", (text) => text.replace('"format":1', '"format":2'), /format 2.*Upgrade/],
  ["half a file", (text) => text.slice(0, 200), /not valid JSON/],
  ["another kind of file", () => "null", /no file of a training run/],
  ["missing weights", (text) => text.replace(/"parameters":".{16}/, '"parameters":"'), /does not fit/],
  [
    "a weight that is no number",
    (text) => text.replace(/"parameters":".{8}/, '"parameters":"////////'),
    /not finite/,
  ],
])("%s is refused", async (_, damage, message) => {
  writePolicy(path, { agent: "ppo", ...signatureOf(matching()), model: randomModel().model });
  writeFileSync(path, damage(readFileSync(path, "utf8")));
  await expect(loadPolicy(folder, matching())).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});
