// The simulator with its built-in protocols. Upper layers take from here whatever needs a protocol by name,
// so that none can run before they are registered. The build bundles this module with all that it runs.
import { BUILT_IN } from "./protocols/index.js";
import { registerBuiltIn } from "./sim/protocol/registry.js";

for (const protocol of BUILT_IN) registerBuiltIn(protocol);

export { isMined } from "./scenario/declaration.js";
export * from "./scenario/parse.js";
export * from "./sim/protocol/registry.js";
export * from "./sim/simulation.js";
