import type { Command } from "commander";
import { jsonOption } from "./options.js";
import { printable, printJson } from "./output.js";

export function register(program: Command): void {
  program
    .command("keygen")
    .description("make a CURVE key pair for a server or a client")
    .argument("[name]", "writes NAME.key, to keep secret, and NAME.pub, to hand out", "consensus-gym")
    .addOption(jsonOption())
    .action(async (name: string, flags: { json?: boolean }) => {
      const { writeKeyFiles } = await import("../server/keys.js");
      const keys = writeKeyFiles(name);
      if (flags.json) printJson(keys);
      else
        process.stdout.write(printable(`Keep ${keys.secretFile} secret, and hand out ${keys.publicFile}.\n`));
    });
}
