export { type ClientOptions, connectEnv, connectVectorEnv, RemoteEnv, RemoteVectorEnv } from "./client.js";
export { writeKeyFiles } from "./keys.js";
export { DEFAULT_LIMITS, type Limits } from "./limits.js";
export { type Server, type ServerOptions, startServer } from "./server.js";
export { type ErrorCode, WIRE_VERSION, WireError } from "./wire.js";
