import { isIPv4 } from "node:net";
import { InputError, quote } from "../src/errors.js";

export interface Address {
  /** As ZeroMQ takes it. */
  endpoint: string;
  ipv6: boolean;
  loopback: boolean;
}

/** Reads tcp://HOST:PORT. Where the port is * or 0, binding picks a free one. */
export function parseAddress(text: string): Address {
  const match = /^tcp:\/\/(\[[\da-f:.]+\]|[\w.-]+|\*):(\d{1,5}|\*)$/i.exec(text);
  if (!match || Number(match[2]) > 65_535) {
    throw new InputError(
      `Invalid address ${quote(text)}. Allowed: tcp://HOST:PORT, such as tcp://127.0.0.1:5555.`,
    );
  }
  const host = match[1].toLowerCase() === "localhost" ? "127.0.0.1" : match[1];
  return {
    endpoint: `tcp://${host}:${match[2]}`,
    ipv6: host.startsWith("["),
    loopback: host === "[::1]" || (isIPv4(host) && host.startsWith("127.")),
  };
}
