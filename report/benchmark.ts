import { join } from "node:path";
import { type Benchmark, type BenchmarkOptions, runBenchmark } from "../evaluation/benchmark.js";
import { tryWrite } from "../src/files/output.js";
import { writeReport } from "./index.js";

/** Runs the benchmark, and draws its results beside them. */
export async function benchmark(options: BenchmarkOptions): Promise<Benchmark> {
  const results = await runBenchmark(options);
  tryWrite(() => writeReport(join(options.out, "report.html"), results), options.onWriteError);
  return results.leaderboard;
}
