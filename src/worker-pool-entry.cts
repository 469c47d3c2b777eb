// Piscina loads its entry with `require`, and Node 20 aborts if a worker is ended while it requires an ES module.
// So the entry is CommonJS, and imports the real one.
import threads = require("node:worker_threads");

const { url, name }: { url: string; name: string } = threads.workerData;

export = async (task: unknown): Promise<unknown> => (await import(url))[name](task);
