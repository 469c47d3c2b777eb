import { createHash } from "node:crypto";
import { createRequire } from "node:module";
import { type Content, Html, html } from "./html.js";
import { SCRIPT } from "./script.js";
import { STYLE } from "./style.js";

/** A whole page, which loads nothing from elsewhere. `remark` ends its footer. */
export function wholePage(title: string, body: Content, remark: string): string {
  const { version } = createRequire(import.meta.url)("../../package.json");
  const scriptHash = createHash("sha256").update(SCRIPT).digest("base64");
  return html`<!doctype html><html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${title}</title><style>${new Html(STYLE)}</style></head>
    <body><main><h1>${title}</h1>
    ${body}
    </main><footer>Made by consensus-gym ${version}. ${remark}</footer>
    <script>${new Html(SCRIPT)}</script></body></html>`.source;
}
