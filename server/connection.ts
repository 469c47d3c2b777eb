import { randomUUID } from "node:crypto";
import { Dealer } from "zeromq";
import { InputError } from "../src/errors.js";
import { parseAddress } from "./address.js";
import { decodeFrame, type Encoding, encodeFrame } from "./codec.js";
import { readKeyPair, readPublicKey } from "./keys.js";
import { type Fields, WIRE_VERSION, WireError } from "./wire.js";

export interface ConnectionOptions {
  address: string;
  /** Default "msgpack". */
  encoding?: Encoding;
  /** The longest wait for a reply; default 60,000. */
  timeoutMs?: number;
  /** The client's .key file, for a server that uses keys. */
  key?: string;
  /** That server's .pub file. */
  serverKey?: string;
}

interface Call {
  frame: Uint8Array | string;
  settle(outcome: Fields | WireError): void;
}

/** Sends requests and matches replies by id. Every call ends within the timeout. */
export class Connection {
  /** Sessions that use this connection. */
  users = 0;
  private socket?: Dealer;
  private frameBytes = Number.POSITIVE_INFINITY;
  private readonly calls = new Map<string, Call>();

  constructor(private readonly options: ConnectionOptions) {
    if ((options.key === undefined) !== (options.serverKey === undefined)) {
      throw new InputError("key and serverKey go together: your .key file, and the server's .pub file.");
    }
  }

  /** Agrees on the version and learns the frame limit. */
  async greet(): Promise<void> {
    const { limits } = await this.request<{ limits: { frameBytes: number } }>({
      op: "hello",
      version: WIRE_VERSION,
    });
    this.frameBytes = limits.frameBytes;
  }

  request<Reply = Fields>(
    request: Fields,
    id: string = randomUUID(),
    timeoutMs = this.options.timeoutMs ?? 60_000,
  ): Promise<Reply> {
    const { address, encoding = "msgpack" } = this.options;
    return new Promise((resolve, reject) => {
      const frame = encodeFrame({ ...request, id }, encoding);
      const bytes = Buffer.byteLength(frame);
      if (bytes > this.frameBytes) {
        throw new WireError(
          "limit",
          `The request has ${bytes} bytes, and the server allows ${this.frameBytes}.`,
        );
      }
      this.socket ??= this.open();
      const timer = setTimeout(() => {
        const advice = "Check that `consensus-gym serve` runs there, that the keys match, and timeoutMs.";
        settle(
          new WireError(
            "no_answer",
            `No answer to ${request.op} from ${address} in ${timeoutMs} ms. ${advice}`,
          ),
        );
        // Whatever is still queued must not reach the server later.
        if (this.calls.size === 0) this.close();
      }, timeoutMs);
      const settle = (outcome: Fields | WireError): void => {
        clearTimeout(timer);
        this.calls.delete(id);
        if (outcome instanceof WireError) reject(outcome);
        else resolve(outcome as Reply);
      };
      this.calls.set(id, { frame, settle });
      this.send(frame);
      void this.listen(this.socket);
    });
  }

  /** A later request connects again. */
  close(reason = new WireError("no_answer", "The connection was closed.")): void {
    this.socket?.close();
    this.socket = undefined;
    for (const call of this.calls.values()) call.settle(reason);
  }

  private send(frame: Call["frame"]): void {
    // A frame that cannot be queued goes out after the next handshake, or times out.
    this.socket?.send(frame).catch(() => {});
  }

  private readonly listening = new WeakSet<Dealer>();

  /** Reads only while a call waits, since a pending read keeps the process alive. */
  private async listen(socket: Dealer): Promise<void> {
    if (this.listening.has(socket)) return;
    this.listening.add(socket);
    try {
      while (this.calls.size > 0 && !socket.closed) {
        const { ok, id, error, ...reply } = decodeFrame((await socket.receive())[0]) as Fields;
        const failure = error as WireError;
        // A request that the server could not read comes back without its id.
        const call = id === undefined ? this.calls.values().next().value : this.calls.get(id as string);
        call?.settle(ok ? reply : new WireError(failure.code, failure.message));
      }
    } catch {
      if (!socket.closed)
        this.close(new WireError("malformed", `${this.options.address} is no consensus-gym server.`));
    } finally {
      this.listening.delete(socket);
    }
  }

  private open(): Dealer {
    const { address, key, serverKey } = this.options;
    const { endpoint, ipv6 } = parseAddress(address);
    const pair = key === undefined ? undefined : readKeyPair(key);
    const curve = pair && {
      curvePublicKey: pair.publicKey,
      curveSecretKey: pair.secretKey,
      curveServerKey: readPublicKey(serverKey as string),
    };
    const socket = new Dealer({ ipv6, linger: 0, sendTimeout: 0, routingId: randomUUID(), ...curve });
    const refuse = (advice: string) => (): void => {
      if (this.socket === socket)
        this.close(new WireError("refused_key", `${address} refused the connection. ${advice}`));
    };
    socket.events.on("handshake:error:auth", refuse("Check that its --allow list has your .pub file."));
    socket.events.on("handshake:error:protocol", refuse("Check that both sides use keys, or neither."));
    let handshakes = 0;
    socket.events.on("handshake", () => {
      // What was in flight when the last connection broke is lost. Its id makes it safe to repeat.
      if (handshakes++ > 0) for (const { frame } of this.calls.values()) this.send(frame);
    });
    socket.connect(endpoint);
    return socket;
  }
}
