import { createHash } from "node:crypto";
import { type Fields, WireError } from "./wire.js";

/** The latest replies by request id, so that a retry is answered again and not run again. */
export class ReplayLog {
  private readonly entries = new Map<string, { digest: string; reply: Promise<Fields> }>();

  constructor(private readonly capacity: number) {}

  /** The reply to an earlier request under this key, finished or not. */
  find(key: string, frame: Buffer): Promise<Fields> | undefined {
    const entry = this.entries.get(key);
    if (entry === undefined || entry.digest === digestOf(frame)) return entry?.reply;
    throw new WireError(
      "id_reused",
      "That id belongs to a different request. A retry repeats the same bytes.",
    );
  }

  keep(key: string, frame: Buffer, reply: Promise<Fields>): void {
    this.entries.set(key, { digest: digestOf(frame), reply });
    if (this.entries.size > this.capacity) this.entries.delete(this.entries.keys().next().value as string);
    // A refusal changed nothing, so its id stays free for a corrected request.
    reply.catch(
      ({ code }: WireError) => code === "work_limit" || code === "abandoned" || this.entries.delete(key),
    );
  }
}

const digestOf = (frame: Buffer): string => createHash("sha256").update(frame).digest("base64");
