import type { VNode } from 'preact';
import { deductionsOf } from '../../contracts/project/scores';
import type { ProjectRun } from '../../report/project/project-summary';
import { clip } from '../shared/format';
import { go, Link, useHash } from '../shared/navigation';
import { pageOf, Pager } from '../shared/pager';
import { Badge } from '../shared/parts';
import { Change, figure, Meter, Stages } from './score';
import { changeOf, type Cell, type StepRow } from './step-rows';

const ROWS_A_PAGE = 50;

function Outcome({ cell, change }: { cell: Cell | undefined; change: number | null }): VNode {
  if (!cell) return <p class="note">Not in this run.</p>;
  if (cell.score === null) {
    return (
      <p class="note">
        <Badge tone="plain">unscored</Badge> {clip(cell.reason ?? '', 300)}
      </p>
    );
  }
  const skipped = cell.ratings.filter(({ state }) => state === 'skipped').map(({ name }) => name);
  return (
    <>
      <div class="inline">
        <b class="points">{figure(cell.score)}</b>
        <Meter share={cell.score / 100} />
        <Change change={change} />
        <Stages step={cell} />
      </div>
      {deductionsOf(cell.ratings).map(({ points_lost, name, message }) => (
        <p class="deduction">
          <span class="lost">−{figure(points_lost)}</span>
          <span>
            <bdi>{clip(name)}</bdi>
            {message && ': '}
            <bdi class="note">{clip(message)}</bdi>
          </span>
        </p>
      ))}
      {skipped.length > 0 && <p class="note aside">Skipped: {clip(skipped.join(', '))}</p>}
    </>
  );
}

export function StepList({ rows, runs }: { rows: StepRow[]; runs: ProjectRun[] }): VNode {
  const { shown, ...page } = pageOf(rows, ROWS_A_PAGE, useHash().page);
  if (rows.length === 0) return <p class="card note">No step matches.</p>;
  return (
    <>
      <ul class="card steps">
        {shown.map((row) => (
          <li key={row.name}>
            <h3>
              <Link to={{ open: row.name }}>{clip(row.name)}</Link>
            </h3>
            <div class="sides">
              {row.cells.map((cell, run) => (
                <div>
                  {runs.length > 1 && <p class="note run-name">{clip(runs[run]?.id ?? '')}</p>}
                  <Outcome cell={cell} change={changeOf(row, run)} />
                </div>
              ))}
            </div>
          </li>
        ))}
      </ul>
      <Pager noun="page" {...page} onChange={(to) => go({ page: String(to + 1) })} />
    </>
  );
}
