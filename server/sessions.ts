import { randomBytes } from "node:crypto";
import type { Backend } from "./backends.js";
import { type Limits, requireWithin } from "./limits.js";
import type { Placement, Pool } from "./pool.js";
import { ReplayLog } from "./replay-log.js";
import { WireError } from "./wire.js";

const REPLIES_KEPT = 16;
/** A step that ends within this much work is never abandoned, so a client may send steps and a reset ahead. */
const GRACE_MS = 500;

/** How a request bears on the others of its session: an ending abandons the steps before it. */
export type Turn = "step" | "ending" | "other";

export class Session {
  readonly id = randomBytes(16).toString("hex");
  readonly replies = new ReplayLog(REPLIES_KEPT);
  /** Requests running or waiting. */
  queued = 0;
  /** Those of them that end the episode. */
  endings = 0;
  stepping = false;
  tail: Promise<unknown> = Promise.resolve();
  expiry?: NodeJS.Timeout;

  constructor(
    readonly backend: Backend,
    readonly envs: number,
    readonly placement: Placement,
  ) {}
}

/** The open sessions: their limits, the order of their requests, and their expiry. */
export class Sessions {
  /** These count a session from when it is asked for, so that requests at one instant cannot pass a limit. */
  count = 0;
  envs = 0;
  private readonly open = new Map<string, Session>();

  constructor(
    private readonly pool: Pool,
    private readonly limits: Limits,
  ) {}

  /** Opens a session on the threads that `place` gives, once it is within the limits. */
  async add(
    envs: number,
    build: (placement: Placement) => Promise<Backend>,
    place: () => Placement,
  ): Promise<Session> {
    requireWithin(envs, this.limits.envsPerSession, "environments in a session");
    requireWithin(this.count + 1, this.limits.sessions, "sessions");
    requireWithin(this.envs + envs, this.limits.envs, "environments in all sessions");
    const placement = place();
    this.book(envs, placement, 1);
    try {
      const session = new Session(await build(placement), envs, placement);
      this.open.set(session.id, session);
      if (this.limits.idleSeconds > 0) {
        const expire = (): unknown => session.queued === 0 && this.remove(session);
        session.expiry = setTimeout(expire, this.limits.idleSeconds * 1000).unref();
      }
      return session;
    } catch (error) {
      this.book(envs, placement, -1);
      throw error;
    }
  }

  get(id: string): Session {
    const session = this.open.get(id);
    if (session) return session;
    const { idleSeconds } = this.limits;
    const expired = idleSeconds > 0 ? `, it expired after ${idleSeconds} s without a request,` : "";
    throw new WireError(
      "unknown_session",
      `No such session: it was closed${expired} or the server was restarted.`,
    );
  }

  /** Runs a session's requests one at a time, in the order of their arrival. */
  async inTurn<Result>(session: Session, turn: Turn, work: () => Promise<Result>): Promise<Result> {
    const ending = Number(turn === "ending");
    // A full queue must not keep out the request that would clear it.
    if (!ending || session.endings > 0)
      requireWithin(session.queued + 1, this.limits.queuedRequests, "requests waiting for one session");
    session.queued++;
    session.endings += ending;
    if (ending && session.stepping) session.backend.abandon(GRACE_MS);
    const result = session.tail.then(async () => {
      session.endings -= ending;
      // The session may be closed by the time that its turn comes.
      this.get(session.id);
      session.stepping = turn === "step";
      try {
        const running = work();
        if (session.stepping && session.endings > 0) session.backend.abandon(GRACE_MS);
        return await running;
      } finally {
        session.stepping = false;
      }
    });
    session.tail = result.catch(() => {});
    try {
      return await result;
    } finally {
      session.queued--;
      session.expiry?.refresh();
    }
  }

  remove(session: Session): void {
    this.open.delete(session.id);
    clearTimeout(session.expiry);
    session.expiry = undefined;
    session.backend.close();
    this.book(session.envs, session.placement, -1);
  }

  clear(): void {
    for (const session of this.open.values()) this.remove(session);
  }

  private book(envs: number, placement: Placement, sign: 1 | -1): void {
    this.count += sign;
    this.envs += sign * envs;
    this.pool.book(placement, sign);
  }
}
