import type { StepInfo } from "./types.js";

/** A step as a few lines of text. */
export function renderText(info: StepInfo): string {
  const { config } = info;
  // A regime's name is the user's text, and must not steer the terminal.
  const regime = info.regime === null ? "" : `, regime ${info.regime.replace(/\p{Cc}/gu, "\uFFFD")}`;
  const terms = (["scalability", "decentralisation", "security"] as const).map(
    (term) => `${term} ${info[term].toFixed(2)}`,
  );
  return [
    `${info.timeSeconds} s${regime}: ${info.crashed.length} crashed, ${info.byzantine.length} Byzantine${info.partitioned ? ", partitioned" : ""}`,
    `${config.protocol}, ${info.committee} of ${info.nodes} nodes, ${config.proposer} proposer, ${config.blockBytes} bytes every ${config.blockIntervalMs} ms${info.switchPending ? " (switch pending)" : ""}`,
    `${Math.round(info.throughputTps)} tps, ${info.committed === 0 && info.pending > 0 ? `stalled, waiting ${Math.round(info.delayMs)}` : `latency ${Math.round(info.latencyMs)}`} ms, ${info.pending} pending`,
    terms.join(", "),
  ].join("\n");
}
