// Figures for batched HotStuff from paper-results/ of github.com/neilgiri/autobahn-artifact (Apache-2.0), by Giridharan
// et al. Each is one run of 60 s.
import type { PublishedRow } from "./aws-data.js";

// Nodes, offered tps, committed tps, ms from arrival to commit, and ms from proposal to commit.
const TABLE = [
  [4, 100000, 99523, 283, 193],
  [4, 124960, 124373, 302, 212],
  [4, 140000, 139332, 299, 210],
  [4, 150000, 149328, 288, 204],
  [4, 174960, 173502, 316, 210],
  [4, 190000, 189046, 333, 206],
  [4, 200000, 183908, 606, 234],
  [4, 250000, 147895, 742, 281],
  [4, 300000, 101683, 1497, 417],
  [12, 99840, 99403, 285, 165],
  [12, 150000, 143301, 360, 203],
  [12, 154800, 153935, 305, 187],
  [12, 159840, 159226, 306, 186],
  [12, 164880, 142792, 417, 227],
  [12, 174960, 110088, 693, 349],
  [12, 199920, 36900, 3652, 1176],
];

export const GCP_ROWS: PublishedRow[] = TABLE.map(([nodes, tps, committed, latencyMs, commitMs]) => ({
  chain: 3,
  nodes,
  crashed: 0,
  tps,
  timeoutMs: 1000,
  commitMs: [commitMs, commitMs],
  latencyMs: [latencyMs, latencyMs],
  throughputTps: [committed, committed],
}));
