// Compiles the package into dist/.
import { spawnSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "rolldown";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });
const { status } = spawnSync(process.execPath, ["node_modules/typescript/bin/tsc"], {
  stdio: ["ignore", 2, 2],
});
if (status !== 0) process.exit(status ?? 1);
chmodSync("dist/cli/main.js", 0o755);

// V8 reads an imported name from a cell at every use, but folds a module's own constant into the code, so the
// simulator runs faster as one module. Packages, errors and the scenario layer stay apart: other modules share them.
await build({
  input: "./dist/src/core.js",
  platform: "node",
  external: (id, _, resolved) => !resolved && /^[^.]|\/errors\.js$|\/scenario\//.test(id),
  makeAbsoluteExternalsRelative: true,
  output: { file: "dist/src/core.js" },
});
