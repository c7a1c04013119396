import type { VNode } from 'preact';
import { go, useHash, type HashState } from '../shared/navigation';
import { Select } from '../shared/select';
import { KIND_CHOICES } from './find-rows';

const change = (changes: HashState): void => go({ ...changes, page: undefined }, { replace: true });

export function StepFilters({ hasSeveralRuns }: { hasSeveralRuns: boolean }): VNode {
  const { text = '', show, sort = '' } = useHash();
  return (
    <div class="filters">
      <div class="field wide">
        <label for="search">Search names and deductions</label>
        <input
          id="search"
          type="search"
          value={text}
          onInput={(event) => change({ text: event.currentTarget.value || undefined })}
        />
      </div>
      <Select
        label="Show"
        value={show}
        choices={KIND_CHOICES}
        onChange={(value) => change({ show: value })}
      />
      <div class="field">
        <label for="order">Order</label>
        <select
          id="order"
          value={sort}
          onChange={(event) => change({ sort: event.currentTarget.value || undefined })}
        >
          <option value="">As run</option>
          <option value="score">Lowest score first</option>
          {hasSeveralRuns && <option value="difference">Largest difference first</option>}
        </select>
      </div>
    </div>
  );
}
