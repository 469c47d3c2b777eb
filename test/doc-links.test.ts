import { existsSync, readdirSync, readFileSync } from "node:fs";
import GithubSlugger from "github-slugger";
import { marked, type Token } from "marked";
import { describe, expect, it } from "vitest";

const root = new URL("..", import.meta.url);
const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(new URL("docs", root), { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".md"))
    .map((file) => `docs/${file}`),
];

function tokensOf(markdown: string): Token[] {
  const tokens: Token[] = [];
  marked.walkTokens(marked.lexer(markdown), (token) => void tokens.push(token));
  return tokens;
}

const textOf = (token: Token): string =>
  "tokens" in token && token.tokens ? token.tokens.map(textOf).join("") : "text" in token ? token.text : "";

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(markdown: string): string[] {
  const slugger = new GithubSlugger();
  return tokensOf(markdown)
    .filter(({ type }) => type === "heading")
    .map((heading) => `#${slugger.slug(textOf(heading))}`);
}

function resolves(target: URL): boolean {
  if (!existsSync(target)) return false;
  if (!target.hash || !target.pathname.endsWith(".md")) return true;
  return anchorsOf(readFileSync(target, "utf8")).includes(decodeURIComponent(target.hash));
}

function brokenLinks(page: URL, markdown: string): string[] {
  return tokensOf(markdown)
    .flatMap((token): string[] => (token.type === "link" || token.type === "image" ? [token.href] : []))
    .filter((href) => !URL.canParse(href) && !resolves(new URL(href, page)));
}

describe("relative links and their anchors", () => {
  it.each(PAGES)("resolve in %s", (name) => {
    const page = new URL(name, root);
    expect(brokenLinks(page, readFileSync(page, "utf8"))).toEqual([]);
  });

  it("are reported when a file or a heading is missing", () => {
    const markdown = [
      "[a](#setup) [b](#gone) [c](docs) ![d](gone.png) [e](https://example.com/gone) `[f](code.md)`",
      "| Table |\n| - |\n| [g](README.md#gone) [h](gone.md) |",
    ].join("\n\n");
    expect(brokenLinks(new URL("CONTRIBUTING.md", root), markdown)).toEqual([
      "#gone",
      "gone.png",
      "README.md#gone",
      "gone.md",
    ]);
  });
});
