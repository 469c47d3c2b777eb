/** A name without its letter case, accents, spaces and punctuation. */
export function fold(text: string): string {
  return text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** The folded words of a name such as "numTxs", "tx_count" or "Requests/s". */
export function wordsOf(name: string): string[] {
  return name
    .slice(0, 200)
    .normalize("NFKC")
    .replaceAll("/", " per ")
    .split(/[^\p{L}\p{N}]+|(?<=\p{Ll})(?=\p{Lu})(?!B$)/u)
    .map(fold);
}
