import type { VNode } from 'preact';
import type { Row } from '../../report/page/page-data';
import { clip } from '../shared/format';
import { go, Link } from '../shared/navigation';
import { Pager } from '../shared/pager';
import { Panel } from '../shared/panel';
import { useFirst } from '../shared/use-first';
import { EvaluationView } from './evaluation-view';
import { OutcomeBadge, problemName } from './outcome-badge';

export function EvaluationPanel({ row, rows, found }: { row: Row; rows: Row[]; found: Row[] }): VNode {
  const sameProblem = rows.filter((each) => each.problem_key === row.problem_key);
  const [tries, more] = useFirst(sameProblem, 12, 'tries');
  const index = found.indexOf(row);
  const step = (to: number): void => go({ open: found[to]?.id }, { replace: true });
  return (
    <Panel
      title={problemName(row)}
      subject={row.id}
      tools={
        index >= 0 && (
          <Pager noun="evaluation" index={index} total={found.length} hasLast={false} onChange={step} />
        )
      }
      onClose={() => go({ open: undefined })}
    >
      <div class="stack">
        {tries.length > 1 && (
          <nav class="inline tries" aria-label="Tries at this problem">
            {tries.map((each) => (
              <Link key={each.id} to={{ open: each.id }} isCurrent={each === row}>
                <bdi>{clip(each.model)}</bdi> <OutcomeBadge row={each} />
              </Link>
            ))}
            {more}
          </nav>
        )}
        {row.replayed && (
          <p class="banner">
            <strong>Replayed.</strong> These replies came from a recording.
          </p>
        )}
        <EvaluationView key={row.id} row={row} />
      </div>
    </Panel>
  );
}
