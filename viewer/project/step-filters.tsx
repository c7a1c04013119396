import type { VNode } from 'preact';
import { deductionsOf } from '../../contracts/project/scores';
import { SearchField, Select, type Choice } from '../shared/filter-fields';
import { go, useHash, type HashState } from '../shared/navigation';
import { changeOf, type StepRow } from './step-rows';

const largestChange = (row: StepRow): number =>
  Math.max(...row.cells.map((_, run) => Math.abs(changeOf(row, run) ?? 0)));
const lowestScore = ({ cells }: StepRow): number => Math.min(...cells.map((cell) => cell?.score ?? 101));

const KINDS: [value: string, label: string, test: (row: StepRow) => boolean][] = [
  ['deductions', 'With deductions', (row) => lowestScore(row) < 100],
  ['failed', 'Build failed', ({ cells }) => cells.some((cell) => cell?.build === 'error')],
  [
    'repaired',
    'With repairs',
    ({ cells }) => cells.some((cell) => cell?.repair_attempts || cell?.test_repair_attempts),
  ],
  ['unscored', 'Unscored', ({ cells }) => cells.some((cell) => cell?.score === null)],
];

const KIND_CHOICES: Choice[] = KINDS.map(([value, label]) => [value, label]);

function searchedText({ name, cells }: StepRow): string {
  const faults = deductionsOf(cells.flatMap((cell) => cell?.ratings ?? []));
  const reasons = cells.map((cell) => cell?.reason ?? '');
  return [name, ...reasons, ...faults.map((each) => `${each.name} ${each.message}`)].join(' ').toLowerCase();
}

export function findRows(rows: StepRow[], { text = '', show, sort }: HashState): StepRow[] {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean);
  const isShown = KINDS.find(([value]) => value === show)?.[2] ?? (() => true);
  const found = rows.filter((row) => isShown(row) && words.every((word) => searchedText(row).includes(word)));
  if (sort === 'score') found.sort((a, b) => lowestScore(a) - lowestScore(b));
  if (sort === 'difference') found.sort((a, b) => largestChange(b) - largestChange(a));
  return found;
}

const change = (changes: HashState): void => go({ ...changes, page: undefined }, { replace: true });

export function StepFilters({ hasSeveralRuns }: { hasSeveralRuns: boolean }): VNode {
  const { text, show, sort = '' } = useHash();
  return (
    <div class="inline filters">
      <SearchField label="Search names and deductions" text={text} />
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
