import type { VNode } from 'preact';
import type { TestRow } from '../../contracts/verdict';
import { Text } from '../shared/code';
import { clip } from '../shared/format';
import { Badge } from '../shared/parts';
import { useFirst } from '../shared/use-first';

/** The tests that did not pass come first. */
export function TestRows({ tests, suspects }: { tests: TestRow[]; suspects: string[] }): VNode {
  const sorted = tests.toSorted((a, b) => Number(a.status === 'passed') - Number(b.status === 'passed'));
  const unpassed = tests.filter(({ status }) => status !== 'passed').length;
  const [shown, more] = useFirst(sorted, Math.min(unpassed || tests.length, 12), 'tests');
  return (
    <>
      <ul class="tests">
        {shown.map(({ name, status, message, answer }) => (
          <li>
            <Badge tone={status === 'passed' ? 'good' : status === 'skipped' ? 'plain' : 'bad'}>
              {clip(status)}
            </Badge>
            <div>
              <code>{clip(name, 300)}</code> {suspects.includes(name) && <Badge tone="warn">suspect</Badge>}
              {message && <Text text={message} look="message" />}
              {answer && <Text text={`Returned: ${answer}`} look="message" />}
            </div>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}
