import { Piscina } from "piscina";

/** Runs one exported function of a module on worker threads. */
export class WorkerPool<Task, Result> {
  private readonly piscina: Piscina<Task, Result>;

  constructor(module: URL, name: string, threads: number) {
    this.piscina = new Piscina({
      filename: new URL("./worker-pool-entry.cjs", import.meta.url).href,
      workerData: { url: module.href, name },
      minThreads: threads,
      maxThreads: threads,
      // Waiting on atomics would keep a worker's timers and console output from running between tasks.
      atomics: "disabled",
    });
  }

  run(task: Task): Promise<Result> {
    return this.piscina.run(task);
  }

  /** Tasks that have not finished reject. */
  end(): Promise<void> {
    // Piscina reports an answer that was already on its way as an error, which would end the process.
    this.piscina.on("error", () => {});
    return this.piscina.destroy();
  }
}
