import type { VNode } from 'preact';
import type { Summary } from '../../report/summary';
import { clip, count } from '../shared/format';
import { Section } from '../shared/shell';
import { Table } from '../shared/table';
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
