// Losses with their gradients in closed form. TF.js's core has no gradients, and the parts that do are 170 MB.
import { mean } from "./floats.js";
import type { Heads } from "./heads.js";

export interface Loss {
  /** The mean over the rows of a minibatch. */
  value: number;
  /** With respect to each output of the network. */
  gradient: Float32Array;
}

/** For each row, the sum of its values times their weights. */
export function weightedSums(values: Float32Array, weights: Float32Array, rows: number): Float32Array {
  const sums = new Float32Array(rows);
  const width = values.length / rows;
  for (let row = 0; row < rows; row++)
    for (let k = row * width; k < (row + 1) * width; k++) sums[row] += values[k] * weights[k];
  return sums;
}

/** The mean squared error of each row's weighted sum. */
export function squaredError(
  outputs: Float32Array,
  targets: Float32Array,
  weights: Float32Array = outputs.map(() => 1),
): Loss {
  const rows = targets.length;
  const width = outputs.length / rows;
  const errors = weightedSums(outputs, weights, rows).map((sum, row) => sum - targets[row]);
  return {
    value: mean(errors.map((error) => error ** 2)),
    gradient: weights.map((weight, k) => (2 * weight * errors[Math.floor(k / width)]) / rows),
  };
}

/** `labels` sum to 1 in each head. */
export function crossEntropy(logits: Float32Array, labels: Float32Array, heads: Heads): Loss {
  const rows = logits.length / heads.width;
  const logProbs = heads.logSoftmax(logits);
  return {
    value: -mean(weightedSums(logProbs, labels, rows)),
    gradient: logProbs.map((logProb, k) => (Math.exp(logProb) - labels[k]) / rows),
  };
}

/** PPO's clipped surrogate objective and entropy bonus, negated. `actions` are one-hot. */
export function clippedSurrogate(
  logits: Float32Array,
  { actions, oldLogProbs, advantages }: Record<"actions" | "oldLogProbs" | "advantages", Float32Array>,
  heads: Heads,
  { clip, entropyWeight }: { clip: number; entropyWeight: number },
): Loss & Record<"entropy" | "approxKl" | "clipFraction", number> {
  const rows = advantages.length;
  const logProbs = heads.logSoftmax(logits);
  const probs = logProbs.map(Math.exp);
  const ratios = weightedSums(logProbs, actions, rows).map((sum, row) => Math.exp(sum - oldLogProbs[row]));
  const unclipped = ratios.map((ratio, row) => ratio * advantages[row]);
  const objectives = ratios.map((ratio, row) =>
    Math.min(unclipped[row], Math.max(1 - clip, Math.min(1 + clip, ratio)) * advantages[row]),
  );
  const gradient = new Float32Array(logits.length);
  let entropy = 0;
  heads.forEach(logits, (start, end) => {
    const row = Math.floor(start / heads.width);
    // A clipped objective is flat.
    const slope = objectives[row] < unclipped[row] ? 0 : unclipped[row];
    let headEntropy = 0;
    for (let k = start; k < end; k++) headEntropy -= probs[k] * logProbs[k];
    for (let k = start; k < end; k++)
      gradient[k] =
        (slope * (probs[k] - actions[k]) + entropyWeight * probs[k] * (logProbs[k] + headEntropy)) / rows;
    entropy += headEntropy / rows;
  });
  return {
    value: -mean(objectives) - entropyWeight * entropy,
    gradient,
    entropy,
    approxKl: mean(ratios.map((ratio) => ratio - 1 - Math.log(Math.max(ratio, 1e-30)))),
    clipFraction: mean(ratios.map((ratio) => Number(Math.abs(ratio - 1) > clip))),
  };
}
