import type { ComponentChildren, VNode } from 'preact';

interface TableProps {
  label: string;
  /** A name that starts with `#` heads a column of figures. */
  columns: string[];
  rows: ComponentChildren[][];
}

/** On a narrow screen each row becomes a block of labelled cells. */
export function Table({ label, columns, rows }: TableProps): VNode {
  const heads = columns.map((name) => ({
    name: name.replace(/^#/, ''),
    look: name.startsWith('#') ? 'figure' : undefined,
  }));
  return (
    <table class="rows" aria-label={label}>
      <thead>
        <tr>
          {heads.map(({ name, look }) => (
            <th scope="col" class={look}>
              {name}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells) => (
          <tr>
            {heads.map(({ name, look }, index) => (
              <td class={look} data-label={name}>
                {cells[index]}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
