/** Text that is already HTML. */
export class Html {
  constructor(readonly source: string) {}
}

export type Content = Html | string | number | false | null | undefined | Content[];

function sourceOf(content: Content): string {
  if (content instanceof Html) return content.source;
  if (Array.isArray(content)) return content.map(sourceOf).join("");
  if (content === false || content === null || content === undefined) return "";
  return String(content).replace(/[&<>"']/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

/** A template whose values are escaped, so that a user's text stays text. Attributes must be quoted. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(parts.map((part, index) => part.replace(/\n\s*/g, " ") + sourceOf(values[index])).join(""));
}

export function section(title: string, note: Content, body: Content): Html {
  return html`<section><h2>${title}</h2><p class="note">${note}</p>${body}</section>`;
}

/** The first cell of a row is its heading. A wide table scrolls inside the page. */
export function table(className: string, head: Content[], rows: Content[][]): Html {
  const body = rows.map(
    ([first, ...rest]) =>
      html`<tr><th scope="row">${first}</th>${rest.map((cell) => html`<td>${cell}</td>`)}</tr>`,
  );
  return html`<div class="scroll" tabindex="0"><table class="${className}">
    <thead><tr>${head.map((cell) => html`<th scope="col">${cell}</th>`)}</tr></thead>
    <tbody>${body}</tbody></table></div>`;
}

/** Radio buttons show one panel at a time, with no script. `id` must be unique in the page. */
export function tabs(id: string, panels: [label: Content, body: Content][], open = 0): Html {
  const items = panels.map(
    (
      [label, body],
      index,
    ) => html`<input type="radio" name="${id}" id="${id}-${index}" ${index === open && "checked"}>
      <label for="${id}-${index}">${label}</label><div class="panel">${body}</div>`,
  );
  return html`<div class="tabs">${items}</div>`;
}

export function legend(entries: [key: Html, label: string][]): Html {
  return html`<ul class="legend">${entries.map(([key, label]) => html`<li>${key}<span>${label}</span></li>`)}</ul>`;
}

export const swatch = (colour: string, shape: "dot" | "line" | "dashes" | "box" | "ring" = "dot"): Html =>
  html`<i class="key ${shape}" style="color:${colour}"></i>`;

/** A place along an axis, for a style. */
export const at = (share: number): string => `${Number((100 * share).toFixed(2))}%`;
