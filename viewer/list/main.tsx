import { render, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { describeNewer } from '../../contracts/listing';
import type { LiveList } from '../../report/live/live-data';
import '../shared/base.css';
import '../shared/controls.css';
import { clip, cost, moment } from '../shared/format';
import { Controls, progressOf, StateBadge, Trouble } from '../shared/live';
import { ask, usePolled } from '../shared/server';
import { Shell } from '../shared/shell';
import { Table } from '../shared/table';

const [STEP, MOST] = [50, 1000];

function ListPage(): VNode {
  const [limit, setLimit] = useState(STEP);
  const polled = usePolled(() => ask<LiveList>('/ui/data/list', { limit: String(limit) }));
  useEffect(() => void (limit > STEP && polled.again()), [limit]);
  const { work, standings = [], has_older, newer = 0 } = polled.value ?? {};
  const rows = (work ?? []).map(
    ({ id, environment, model, outcome, state, started_at, usage, is_project }) => {
      const standing = standings.find((each) => each.id === id);
      return [
        <a href={`/ui/${is_project ? 'project' : 'study'}?${new URLSearchParams({ id })}`}>{clip(id)}</a>,
        is_project ? 'project' : clip(environment.replace(/^environment_/, '').replaceAll('_', ' ')),
        clip(model ?? ''),
        <span class="inline">
          <StateBadge state={standing?.state ?? state ?? outcome ?? 'running'} />
          {standing && <span class="note">{progressOf(standing)}</span>}
          {standing && <Controls key={id} standing={standing} onDone={polled.again} />}
        </span>,
        moment(started_at),
        usage ? cost(usage) : '',
      ];
    },
  );
  return (
    <Shell title="Runs" footer="This list keeps itself up to date.">
      <div class="stack">
        <h1>Runs, studies and searches</h1>
        <Trouble polled={polled} />
        {newer > 0 && <p class="banner">{describeNewer(newer)}</p>}
        {work?.length === 0 && (
          <p class="card">
            Nothing has been run yet. Try <code>prismflow demo</code>.
          </p>
        )}
        {rows.length > 0 && (
          <div class="card">
            <Table label="Runs" columns={['Id', 'Kind', 'Model', 'State', 'Started', '#Cost']} rows={rows} />
            {has_older && limit < MOST && (
              <button class="more" onClick={() => setLimit(limit + STEP)}>
                Show older
              </button>
            )}
          </div>
        )}
      </div>
    </Shell>
  );
}

const root = document.getElementById('app') as HTMLElement;
root.replaceChildren();
render(<ListPage />, root);
