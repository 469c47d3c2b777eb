import { loadedPlugins, loadPlugin } from "../../src/core.js";
import type { ActionSpace, BoxSpace } from "../types.js";
import { Shard, type ShardLayout, type SubEnv } from "./shard.js";

/** A recipe for an environment that any thread can follow: `(await import(module))[name](...args)`. */
export interface EnvFactory {
  /** A file URL. */
  module: string | URL;
  /** The exported function; by default, the default export. */
  name?: string;
  /** Plain data. */
  args?: unknown[];
  /** Make one environment a thread, and clone it for the rest. */
  cloned?: boolean;
}

export interface Spaces {
  observationSpace: BoxSpace;
  actionSpace: ActionSpace;
}

/** `id` names an environment or a shard that the host holds. A rehearsed call runs on a throwaway clone. */
export type Command =
  | { op: "create"; id: number; factory: EnvFactory; plugins: string[]; layout?: ShardLayout }
  | { op: "call"; id: number; method: string; args: unknown[]; rehearse?: boolean }
  | { op: "clone"; id: number; copy: number }
  | { op: "drop"; id: number };

/** Holds the environments of one thread and runs commands on them. */
export class Host {
  private readonly held = new Map<number, SubEnv | Shard>();

  run(command: Command): unknown {
    if (command.op === "create") return this.create(command);
    if (command.op === "drop") return this.held.delete(command.id);
    const target = this.held.get(command.id);
    if (!target) throw new Error("The environment is closed.");
    if (command.op === "clone") return void this.held.set(command.copy, target.clone());
    const subject = command.rehearse ? target.clone() : target;
    return Reflect.get(subject, command.method).apply(subject, command.args);
  }

  private async create({ id, factory, plugins, layout }: Command & { op: "create" }): Promise<Spaces> {
    for (const plugin of plugins) if (!loadedPlugins().includes(plugin)) await loadPlugin(plugin);
    const { module, name = "default", args = [] } = factory;
    const make = (await import(String(module)))[name];
    if (typeof make !== "function") throw new Error(`${module} exports no function "${name}".`);
    const envs: SubEnv[] = [make(...args)];
    while (envs.length < (layout?.indices.length ?? 1))
      envs.push(factory.cloned ? envs[0].clone() : make(...args));
    this.held.set(id, layout ? new Shard(envs, layout) : envs[0]);
    return { observationSpace: envs[0].observationSpace, actionSpace: envs[0].actionSpace };
  }
}
