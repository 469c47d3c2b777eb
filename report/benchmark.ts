import { join } from "node:path";
import { type Benchmark, type BenchmarkOptions, runBenchmark } from "../evaluation/benchmark.js";
import { writeReport } from "./index.js";

/** Runs the benchmark, and draws its results beside them. */
export async function benchmark(options: BenchmarkOptions): Promise<Benchmark> {
  const results = await runBenchmark(options);
  writeReport(join(options.out, "report.html"), results);
  return results.leaderboard;
}
