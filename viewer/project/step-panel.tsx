import type { VNode } from 'preact';
import type { ProjectRun } from '../../report/project/project-summary';
import { clip } from '../shared/format';
import { go } from '../shared/navigation';
import { Pager } from '../shared/pager';
import { Panel } from '../shared/panel';
import { changeOf, type StepRow } from './step-rows';
import { StepView } from './step-view';

export function StepPanel({
  row,
  found,
  runs,
}: {
  row: StepRow;
  found: StepRow[];
  runs: ProjectRun[];
}): VNode {
  const index = found.indexOf(row);
  const step = (to: number): void => go({ open: found[to]?.name }, { replace: true });
  return (
    <Panel
      title={clip(row.name)}
      subject={row.name}
      tools={
        index >= 0 && <Pager noun="step" index={index} total={found.length} hasLast={false} onChange={step} />
      }
      onClose={() => go({ open: undefined })}
    >
      <div class={runs.length > 1 ? 'versions several' : 'versions'} key={row.name}>
        {runs.map((run, at) => (
          <StepView run={run} cell={row.cells[at]} change={changeOf(row, at)} />
        ))}
      </div>
    </Panel>
  );
}
