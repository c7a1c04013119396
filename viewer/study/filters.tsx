import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { PageData } from '../../report/page/page-data';
import { go, type HashState } from '../shared/navigation';
import { Select, type Choice } from '../shared/select';
import { NO_FILTERS, outcomesOf } from './filter-rows';
import { outcomeName } from './outcome-badge';

const choicesOf = (values: (string | null)[]): Choice[] =>
  values.map((value) => [value ?? '', value ?? 'none']);

export function Filters({ summary, rows, state }: PageData & { state: HashState }): VNode {
  const outcomes = useMemo(
    () => [...new Set(['failed', 'passed', ...rows.flatMap(outcomesOf)])].sort(),
    [rows],
  );
  const select = (name: string, label: string, choices: Choice[]): VNode | false =>
    (choices.length > 1 || state[name] !== undefined) && (
      <Select
        label={label}
        value={state[name]}
        choices={choices}
        onChange={(value) => go({ [name]: value, page: undefined })}
      />
    );
  return (
    <div class="filters" role="search">
      <div class="field wide">
        <label for="text-filter">Search problems and ids</label>
        <input
          id="text-filter"
          type="search"
          value={state.text ?? ''}
          onInput={(event) =>
            go({ text: event.currentTarget.value || undefined, page: undefined }, { replace: true })
          }
        />
      </div>
      {select('model', 'Model', choicesOf(summary.models.map(({ model }) => model)))}
      {select('concept', 'Concept', choicesOf(summary.concepts))}
      {select('difficulty', 'Difficulty', choicesOf(summary.difficulties))}
      {select(
        'outcome',
        'Outcome',
        outcomes.map((outcome) => [outcome, outcomeName(outcome)]),
      )}
      <button onClick={() => go(NO_FILTERS)}>Clear filters</button>
    </div>
  );
}
