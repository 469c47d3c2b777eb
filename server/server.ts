import { availableParallelism } from "node:os";
import { Context, Reply, Router } from "zeromq";
import { InputError } from "../src/errors.js";
import { type Address, parseAddress } from "./address.js";
import { keyBytes, readKeyPair, readPublicKeys } from "./keys.js";
import { DEFAULT_LIMITS, type Limits } from "./limits.js";
import { Service } from "./service.js";

export interface ServerOptions {
  /** Default tcp://127.0.0.1:5555. The port * picks a free one. */
  bind?: string;
  /** Worker threads; by default one a core. */
  workers?: number;
  /** The server's .key file. It turns CURVE on, and needs `allow`. */
  key?: string;
  /** The .pub files of the clients to let in, or folders of them. */
  allow?: string[];
  /** Allows an address beyond loopback without keys. */
  insecure?: boolean;
  limits?: Partial<Limits>;
  /** Told of failures that are no client's fault; by default they go to standard error. */
  onFault?: (error: Error) => void;
}

export interface Server {
  /** With the port that was bound. */
  readonly address: string;
  close(): Promise<void>;
}

export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const { bind = "tcp://127.0.0.1:5555", workers = availableParallelism(), key, allow = [] } = options;
  if (!Number.isInteger(workers) || workers < 1) throw new InputError("A server needs at least one worker.");
  const address = parseAddress(bind);
  requireSafe(address, options);
  const secretKey = key === undefined ? undefined : readKeyPair(key).secretKey;
  const allowed = allow.flatMap(readPublicKeys);
  const limits = { ...DEFAULT_LIMITS, ...options.limits };

  // A context of its own, as each context has one gatekeeper.
  const context = new Context();
  const gatekeeper = secretKey === undefined ? undefined : await startGatekeeper(context, allowed);
  const socket = new Router({
    context,
    ipv6: address.ipv6,
    // A reply to a client that has gone, or does not read, is dropped and never waited for.
    sendTimeout: 0,
    linger: 200,
    // A client that reconnects under its own name takes over from its dead connection.
    handover: true,
    tcpKeepalive: 1,
    // ZeroMQ drops a connection that passes this without a word, so it lies above the limit that gets a reply.
    maxMessageSize: 4 * limits.frameBytes,
    ...(secretKey && {
      curveServer: true,
      curveSecretKey: secretKey,
      zapDomain: "consensus-gym",
      zapEnforceDomain: true,
    }),
  });
  try {
    await socket.bind(address.endpoint);
  } catch (error) {
    socket.close();
    gatekeeper?.close();
    const { code, message } = error as NodeJS.ErrnoException;
    const cause =
      code === "EADDRINUSE" ? "the port is in use. End what listens there, or choose another" : message;
    throw new InputError(`Cannot listen on ${bind}: ${cause}.`);
  }

  const onFault = options.onFault ?? console.error;
  const service = new Service(workers, limits, onFault);
  let open = true;
  const serving = (async () => {
    for await (const frames of socket) {
      if (!open) break;
      // The frames up to an empty one are the way back. A DEALER need not send that one.
      const bodyAt = Math.max(1, frames.slice(0, -1).findIndex((frame) => frame.length === 0) + 1);
      service
        .answer(frames[0], frames.slice(bodyAt))
        .then((reply) => (socket.closed ? undefined : socket.send([...frames.slice(0, bodyAt), reply])))
        .catch(onFault);
    }
  })();

  return {
    address: socket.lastEndpoint as string,
    async close() {
      open = false;
      // Workers first, so that requests in flight get their error reply.
      await service.close();
      socket.close();
      gatekeeper?.close();
      await serving;
    },
  };
}

function requireSafe(address: Address, { key, allow = [], insecure }: ServerOptions): void {
  if ((key === undefined) !== (allow.length === 0)) {
    throw new InputError(
      "--key and --allow go together: the server's .key file, and the clients' .pub files.",
    );
  }
  if (key !== undefined && insecure) throw new InputError("Give --key or --insecure, not both.");
  if (address.loopback || key !== undefined || insecure) return;
  throw new InputError(
    `${address.endpoint} can be reached from other machines. Give --key and --allow ` +
      "(`consensus-gym keygen` makes keys), or --insecure to let anyone in, unencrypted.",
  );
}

/** Answers ZeroMQ's question, for each new connection, of whether its key may come in (the ZAP protocol). */
async function startGatekeeper(context: Context, publicKeys: string[]): Promise<Reply> {
  const allowed = new Set(publicKeys.map((key) => keyBytes(key)?.toString("hex")));
  const socket = new Reply({ context, linger: 0, sendTimeout: 0 });
  await socket.bind("inproc://zeromq.zap.01");
  void (async () => {
    for await (const [version, ticket, , , , mechanism, key] of socket) {
      const known = String(mechanism) === "CURVE" && allowed.has(key.toString("hex"));
      if (!socket.closed) await socket.send([version, ticket, known ? "200" : "400", "", "", ""]);
    }
  })();
  return socket;
}
