/** A categorical distribution for each action dimension, with the logits of all side by side in a row. */
export class Heads {
  /** The width of a row. */
  readonly width: number;

  constructor(readonly counts: number[]) {
    this.width = counts.reduce((sum, count) => sum + count);
  }

  /** Rows with 1 at each level of `actions`. */
  oneHot(actions: readonly number[]): Float32Array {
    const rows = new Float32Array((actions.length / this.counts.length) * this.width);
    this.forEach(rows, (start, _, head) => {
      rows[start + actions[head]] = 1;
    });
    return rows;
  }

  logSoftmax(logits: Float32Array): Float32Array {
    const logProbs = new Float32Array(logits.length);
    this.forEach(logits, (start, end) => {
      // The largest logit comes off first, so that `exp` cannot overflow.
      let [max, sum] = [logits[start], 0];
      for (let k = start; k < end; k++) max = Math.max(max, logits[k]);
      for (let k = start; k < end; k++) sum += Math.exp(logits[k] - max);
      const logSum = max + Math.log(sum);
      for (let k = start; k < end; k++) logProbs[k] = logits[k] - logSum;
    });
    return logProbs;
  }

  /** Visits each head of each row. `head` counts on from one row to the next. */
  forEach(rows: Float32Array, visit: (start: number, end: number, head: number) => void): void {
    for (let start = 0, head = 0; start < rows.length; head++) {
      const end = start + this.counts[head % this.counts.length];
      visit(start, end, head);
      start = end;
    }
  }
}
