import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Summary } from '../../report/summary';
import { Section } from '../shared/shell';
import { useFirst } from '../shared/use-first';
import { HeatMap, type Line } from './heat-map';
import type { View } from './view';

const FIRST_CONCEPTS = 12;

export const hasAxes = ({ concepts, difficulties }: Summary): boolean =>
  [...concepts, ...difficulties].some((line) => line !== null);

/** An axis on which no problem has a value is one line, and so is an axis with one value. */
function withTotal(shown: Line[]): Line[] {
  if (shown.length === 1) return shown[0] === null ? [undefined] : shown;
  return [...shown, undefined];
}

function weakestFirst({ concepts, models }: Summary, view: View): Line[] {
  const sums = new Map(concepts.map((concept) => [concept, { passed: 0, scored: 0 }]));
  for (const scores of models.flatMap((model) => model.by_concept)) {
    const sum = sums.get(scores.concept);
    if (!sum) continue;
    sum.passed += scores[view.scope][view.measure]?.passed ?? 0;
    sum.scored += scores[view.scope][view.measure]?.scored ?? 0;
  }
  const rank = ({ passed, scored }: { passed: number; scored: number }): number =>
    scored ? passed / scored : 2;
  return [...sums].sort(([, a], [, b]) => rank(a) - rank(b)).map(([concept]) => concept);
}

export function HeatMaps({ summary, view }: { summary: Summary; view: View }): VNode {
  const isLong = summary.concepts.length > FIRST_CONCEPTS;
  const [concepts, more] = useFirst(
    isLong ? weakestFirst(summary, view) : summary.concepts,
    FIRST_CONCEPTS,
    'concepts',
  );
  const [hasIntervals, setIntervals] = useState(false);
  const order = isLong ? ', weakest concepts first' : '';
  return (
    <Section
      id="heat-maps"
      title="Concept and difficulty"
      note={`Each cell’s own pass rate (${view.measureName}) and the number scored${order}. Choose a cell to list its evaluations; the arrow keys move between cells.`}
    >
      <div class="inline heat-tools">
        <div class="legend" aria-hidden="true">
          {[0, 1, 2, 3, 4].map((step) => (
            <span class={`heat-${step}`}>
              {step * 20}–{step * 20 + 20}%
            </span>
          ))}
        </div>
        <label class="check">
          <input type="checkbox" checked={hasIntervals} onChange={() => setIntervals(!hasIntervals)} />
          Show 95% intervals
        </label>
        {more}
      </div>
      <div class="cards heat-cards">
        {summary.models.map((model) => (
          <HeatMap
            model={model}
            concepts={model.chosen > 0 ? concepts : withTotal(concepts)}
            difficulties={model.chosen > 0 ? summary.difficulties : withTotal(summary.difficulties)}
            view={view}
            hasIntervals={hasIntervals}
          />
        ))}
      </div>
    </Section>
  );
}
