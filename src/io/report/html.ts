/** Markup that goes into the page as it is. Anything else is text, and is escaped. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | undefined | readonly Content[];

export function html(literals: TemplateStringsArray, ...values: readonly Content[]): Html {
  // The indentation of the source is no part of the page.
  const parts = literals.map((literal, i) => literal.replace(/\n\s+/g, "\n") + markupOf(values[i]));
  return new Html(parts.join(""));
}

function markupOf(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(markupOf).join("");
  if (content === false || content === undefined) return "";
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** The first column is aligned left, and the others right. `marked` tells the rows that call for attention. */
export function table(
  headings: readonly Content[],
  rows: readonly (readonly Content[])[],
  marked: readonly boolean[] = [],
): Html {
  const body = rows.map((cells, row) => {
    const content = cells.map((cell) => html`<td>${cell}</td>`);
    return new Html(`<tr${marked[row] ? ' class="marked"' : ""}>${markupOf(content)}</tr>`);
  });
  return html`<div class="scroll">
    <table>
      <thead>
        <tr>
          ${headings.map((heading) => html`<th>${heading}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${body}
      </tbody>
    </table>
  </div>`;
}

export type Column<Row> = readonly [heading: string, cell: (row: Row, index: number) => Content];

/** A table without the columns that are undefined in every row. Rows that have not converged are marked. */
export function filledTable<Row extends object>(columns: readonly Column<Row>[], rows: readonly Row[]): Html {
  const shown = columns.filter(([, cell]) => rows.some((row, index) => cell(row, index) !== undefined));
  return table(
    shown.map(([heading]) => heading),
    rows.map((row, index) => shown.map(([, cell]) => cell(row, index))),
    rows.map((row) => "converged" in row && !row.converged),
  );
}

/** A table whose first row has the headings, as a wide figure. */
export function titledTable({
  title,
  table: [headings, ...rows],
}: {
  readonly title: string;
  readonly table: readonly (readonly Content[])[];
}): Html {
  return html`<figure class="wide">
    <figcaption>${title}</figcaption>
    ${table(headings, rows)}
  </figure>`;
}
