/** The kinds of event. An event's `what` is its kind in the low bits and its host above them. */
export const Kind = {
  /** A message's first bit reaches a downlink. */
  arrive: 0,
  /** A long download ends, and the message queues for the CPU. */
  downloaded: 1,
  /** A message is received and checked. */
  deliver: 2,
  timer: 3,
  timeline: 4,
  regime: 5,
  flaky: 6,
  /** A copy that has waited long for the uplink may leave. */
  uplink: 7,
} as const;

export const eventFor = (kind: number, host: number): number => (host << 3) | kind;
export const kindOf = (what: number): number => what & 7;
export const hostOf = (what: number): number => what >> 3;
