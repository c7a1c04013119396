import type { VNode } from 'preact';
import type { Row } from '../../report/page/page-data';
import type { SuspectTest } from '../../report/summary';
import { clip, plural } from '../shared/format';
import { Link } from '../shared/navigation';
import { Section } from '../shared/shell';
import { Table } from '../shared/table';
import { useFirst } from '../shared/use-first';
import { problemName } from './outcome-badge';

export function SuspectTests({ tests, rows }: { tests: SuspectTest[]; rows: Row[] }): VNode {
  const [shown, more] = useFirst(tests, 5, 'suspect tests');
  return (
    <Section
      id="suspects"
      title="Suspect tests"
      note="No attempt passed these tests, and the attempts agree on another answer. The test may be wrong."
    >
      <div class="card">
        <Table
          label="Suspect tests"
          columns={['Problem', 'Test', 'Agreed answer', 'The test said', 'Given by']}
          rows={shown.map((test) => {
            const row = rows.find(({ id }) => id === test.evaluation_id);
            return [
              <Link to={{ open: test.evaluation_id }}>
                {row ? problemName(row) : clip(test.evaluation_id)}
              </Link>,
              <code>{clip(test.test)}</code>,
              <code>{clip(test.answer)}</code>,
              test.message && <code>{clip(test.message)}</code>,
              `${plural(test.attempts, 'attempt')} of ${plural(test.models.length, 'model')}`,
            ];
          })}
        />
      </div>
      {more}
    </Section>
  );
}
