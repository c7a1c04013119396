import type { VNode } from 'preact';
import type { LeftOut } from '../../contracts/study/study';
import type { Summary } from '../../report/summary';
import { clip, count } from '../shared/format';
import { Section } from '../shared/shell';
import { Table } from '../shared/table';
import { useFirst } from '../shared/use-first';
import { showRows } from './filter-rows';
import { outcomeName } from './outcome-badge';

export function Unscored({ summary }: { summary: Summary }): VNode {
  return (
    <Section
      id="unscored"
      title="Unscored"
      note="These did not end by the model’s doing. Each enters only the rates that its graded attempts decide."
    >
      <div class="card">
        <Table
          label="Unscored evaluations"
          columns={['Cause', '#Evaluations', 'By model', 'For example']}
          rows={summary.unscored_causes.map(({ cause, count: total, example }) => [
            <button
              class="link"
              onClick={() => showRows({ outcome: `unscored.${cause}`, suspects: undefined })}
            >
              {outcomeName(`unscored.${cause}`)}
            </button>,
            count(total),
            summary.models
              .flatMap(({ model, unscored_causes }) =>
                unscored_causes
                  .filter((each) => each.cause === cause)
                  .map((each) => `${clip(model)}: ${count(each.count)}`),
              )
              .join(', '),
            example && clip(example, 300),
          ])}
        />
      </div>
    </Section>
  );
}

export function LeftOutProblems({ problems }: { problems: LeftOut[] }): VNode {
  const [shown, more] = useFirst(problems, 20, 'problems');
  return (
    <Section
      id="left-out"
      title="Left out"
      note="These problems did not pass the check before the first call, so no model was asked."
    >
      <div class="card">
        <Table
          label="Problems that were left out"
          columns={['Problem', 'Why']}
          rows={shown.map(({ id, reason }) => [clip(id), clip(reason, 400)])}
        />
      </div>
      {more}
    </Section>
  );
}
