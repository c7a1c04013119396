import type { ComponentChildren, VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { PageData, Row } from '../../report/page/page-data';
import { clip, count, plural, tokens } from '../shared/format';
import { useChunk } from '../shared/load-chunk';
import { go, Link, type HashState } from '../shared/navigation';
import { Pager } from '../shared/pager';
import { Badge } from '../shared/parts';
import { jumpTo, Section } from '../shared/shell';
import { Unreadable } from '../shared/start-page';
import { Table } from '../shared/table';
import { EvaluationPanel } from './evaluation-panel';
import { filterRows, FILTERS } from './filter-rows';
import { Filters } from './filters';
import { hasAxes } from './heat-maps';
import { OutcomeBadge, problemName } from './outcome-badge';

const PAGE_ROWS = 25;

export function EvaluationList({
  summary,
  rows,
  state,
  statements: chunk = 'statements',
}: PageData & { state: HashState }): VNode {
  const statements = useChunk<string[]>(state.text ? chunk : null);
  const found = useMemo(
    () => filterRows(rows, state, statements.content),
    [rows, statements.content, state.suspects, ...FILTERS.map((name) => state[name])],
  );
  const pages = Math.ceil(found.length / PAGE_ROWS);
  const page = Math.max(0, Math.min(pages, Math.floor(Number(state.page)) || 1) - 1);
  const isSearching = Boolean(state.text) && !statements.content && !statements.error;
  const opened = rows.find(({ id }) => id === state.open);
  const axes = hasAxes(summary);

  const cells = (row: Row): ComponentChildren[] => [
    <>
      <Link to={{ open: row.id }}>{problemName(row)}</Link>{' '}
      {row.suspect_tests.length > 0 && <Badge tone="warn">suspect test</Badge>}
    </>,
    `${clip(row.model)}${row.language ? `, in ${clip(row.language)}` : ''}`,
    ...(axes ? [row.concept && clip(row.concept), row.difficulty] : [clip(row.problem_id ?? row.id)]),
    <OutcomeBadge row={row} />,
    count(row.attempts),
    tokens(row.usage),
  ];
  function turnTo(index: number): void {
    go({ page: String(index + 1) });
    jumpTo('evaluations');
  }

  return (
    <Section id="evaluations" title="Evaluations">
      <div class="card stack list">
        <Filters summary={summary} rows={rows} state={state} />
        {statements.error && <Unreadable error={statements.error} />}
        <p class="note" role="status">
          {isSearching ? 'Searching…' : `${count(found.length)} of ${plural(rows.length, 'evaluation')}`}
          {state.suspects === 'out' &&
            state.outcome !== 'suspect' &&
            ', without the problems that have suspect tests'}
        </p>
        {found.length > 0 && (
          <Table
            label="Evaluations"
            columns={[
              'Problem',
              'Model',
              ...(axes ? ['Concept', 'Difficulty'] : ['Id']),
              'Outcome',
              '#Attempts',
              '#Tokens',
            ]}
            rows={found.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS).map(cells)}
          />
        )}
        <Pager noun="page" index={page} total={pages} onChange={turnTo} />
      </div>
      {opened && <EvaluationPanel row={opened} rows={rows} found={found} />}
    </Section>
  );
}
