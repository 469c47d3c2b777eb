// A plugin: HotStuff as its paper has it, with threshold signatures. A certificate then costs one signature.
import { hotstuff } from "../../src/protocols/hotstuff/hotstuff.js";
import type { Context, Load, Protocol } from "../../src/sim/protocol/protocol.js";

function aggregating(context: Context): Context {
  const certificates = (signatures = 0): number => Math.ceil(signatures / context.epoch.quorum);
  const lighten = (load?: Load): Load => ({
    ...load,
    signatures: certificates(load?.signatures),
    spareSignatures: certificates(load?.spareSignatures),
  });
  const changes: Partial<Context> = {
    send: (to, message, load) => context.send(to, message, lighten(load)),
    broadcast: (message, load) => context.broadcast(message, lighten(load)),
    verify: (signatures) => context.verify(certificates(signatures)),
  };
  return new Proxy(context, {
    get(target, key: keyof Context) {
      const value = changes[key] ?? target[key];
      return typeof value === "function" ? value.bind(target) : value;
    },
  });
}

const base = hotstuff as Protocol;

export default {
  name: "hotstuff-aggregated",
  description: "HotStuff whose certificates cost one signature each",
  create: (context) => base.create(aggregating(context)),
  start: (context, state) => base.start(aggregating(context), state),
  onMessage: (context, state, from, message) => base.onMessage(aggregating(context), state, from, message),
  onTimer: (context, state, timer) => base.onTimer(aggregating(context), state, timer),
  resume: (context, state) => base.resume(aggregating(context), state),
} satisfies Protocol;
