const MOVES = new Map([
  ['ArrowLeft', [0, -1]],
  ['ArrowRight', [0, 1]],
  ['ArrowUp', [-1, 0]],
  ['ArrowDown', [1, 0]],
]);

/** Makes a table of buttons one tab stop, in which the arrow keys move over empty cells to the next button. */
export function moveInGrid(event: KeyboardEvent): void {
  const [down, right] = MOVES.get(event.key) ?? [];
  const from = event.target as HTMLElement;
  const rows = from.closest('table')?.rows;
  if (down === undefined || right === undefined || event.altKey || !rows) return;
  event.preventDefault();
  let row = from.closest('tr')?.rowIndex ?? 0;
  let column = from.closest('td')?.cellIndex ?? 0;
  for (;;) {
    const cell = rows[(row += down)]?.cells[(column += right)];
    if (!cell) return;
    const button = cell.querySelector('button');
    if (button) return button.focus();
  }
}
