import type { VNode } from 'preact';
import { isRecord } from '../../contracts/json';
import { Code, Text } from './code';
import { clip } from './format';
import { useFirst } from './use-first';

function Value({ name, value }: { name: string; value: unknown }): VNode {
  if (typeof value !== 'string') {
    const json = JSON.stringify(value, null, 2) ?? 'null';
    return json.includes('\n') ? <Code text={json} language="json" /> : <Text text={json} look="message" />;
  }
  if (!value.includes('\n')) return <Text text={value} look="message" />;
  const isCode = /code|solution|tests|test_cases/.test(name);
  return isCode ? <Code text={value} language="python" /> : <Text text={value} />;
}

/** JSON of any shape, field by field. */
export function Fields({ value }: { value: unknown }): VNode {
  const [entries, more] = useFirst(isRecord(value) ? Object.entries(value) : [], 30, 'fields');
  if (entries.length === 0) return <Value name="" value={value} />;
  return (
    <>
      <dl class="fields">
        {entries.map(([name, each]) => (
          <div>
            <dt>{clip(name)}</dt>
            <dd>
              <Value name={name} value={each} />
            </dd>
          </div>
        ))}
      </dl>
      {more}
    </>
  );
}
