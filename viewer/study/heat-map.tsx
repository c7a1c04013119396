import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ModelSummary, Scores } from '../../report/summary';
import { clip, count, percent } from '../shared/format';
import { showRows } from './filter-rows';
import type { View } from './view';

/** A row or column: null is the problems that have none, and undefined is all together. */
export type Line = string | null | undefined;

interface HeatMapProps {
  model: ModelSummary;
  concepts: Line[];
  difficulties: Line[];
  view: View;
  hasIntervals: boolean;
}

export const heatOf = (share: number): string => `heat-${Math.min(4, Math.floor(share * 5))}`;
const nameOf = (line: Line): string => (line === undefined ? 'All' : clip(line ?? 'none', 80));
const filterOf = (line: Line): string | undefined => (line === null ? '' : line);

function scoresAt(model: ModelSummary, concept: Line, difficulty: Line): Scores | undefined {
  if (concept === undefined) {
    return difficulty === undefined
      ? model
      : model.by_difficulty.find((each) => each.difficulty === difficulty);
  }
  if (difficulty === undefined) return model.by_concept.find((each) => each.concept === concept);
  return model.by_cell.find((each) => each.concept === concept && each.difficulty === difficulty);
}

export function HeatMap({ model, concepts, difficulties, view, hasIntervals }: HeatMapProps): VNode {
  const grid = concepts.map((concept) => difficulties.map((level) => scoresAt(model, concept, level)));
  const [focused, setFocused] = useState<Scores>();
  const tabStop = grid.flat().includes(focused) && focused ? focused : grid.flat().find(Boolean);

  function cell(scores: Scores | undefined, concept: Line, difficulty: Line): VNode {
    if (!scores) return <td class="vacant" />;
    const rate = scores[view.scope][view.measure];
    const [scored, undecided] = [rate?.scored ?? 0, scores[view.scope].undecided[view.measure]];
    const interval = rate && `${percent(rate.low, 0)}–${percent(rate.high, 0)}`;
    const finding = rate
      ? `${rate.passed} of ${scored} passed${undecided ? `, ${undecided} undecided` : ''}, 95% interval ${interval}%`
      : 'nothing scored';
    return (
      <td>
        <button
          class={rate ? heatOf(rate.value) : undefined}
          title={`${nameOf(concept)}, ${nameOf(difficulty)}: ${finding}`}
          tabIndex={scores === tabStop ? 0 : -1}
          onFocus={() => setFocused(scores)}
          onKeyDown={moveInGrid}
          onClick={() =>
            showRows({ model: model.model, concept: filterOf(concept), difficulty: filterOf(difficulty) })
          }
        >
          <b>{rate ? `${percent(rate.value, 0)}%` : '–'}</b> {hasIntervals && <small>{interval}</small>}{' '}
          <small>
            n={count(scored)}
            {undecided > 0 && `, ${count(undecided)} undecided`}
          </small>
        </button>
      </td>
    );
  }

  return (
    <div class="card heat-card">
      <h3>{clip(model.model)}</h3>
      <table class="heat" aria-label={`Pass rates of ${clip(model.model)}`}>
        <thead>
          <tr>
            <td />
            {difficulties.map((level) => (
              <th scope="col">{nameOf(level)}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {concepts.map((concept, row) => (
            <tr class={concept === undefined ? 'total' : undefined}>
              <th scope="row">{nameOf(concept)}</th>
              {difficulties.map((level, column) => cell(grid[row]?.[column], concept, level))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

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
