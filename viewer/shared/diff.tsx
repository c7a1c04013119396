import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { Tokens } from './code';
import { diffRows } from './diff-rows';
import { plural } from './format';

const TAGS = { added: 'ins', removed: 'del', same: 'span' } as const;

export function Diff({
  before,
  after,
  language,
}: {
  before: string;
  after: string;
  language?: string;
}): VNode {
  const rows = useMemo(() => diffRows(before, after, language), [before, after, language]);
  if (before === after) return <p class="note">Nothing changed.</p>;
  if (!rows) return <p class="note">The two versions are too large to compare here.</p>;
  return (
    <pre class="code diff">
      {rows.map((row) => {
        if ('skipped' in row) return <span class="skipped">{plural(row.skipped, 'unchanged line')}</span>;
        const Tag = TAGS[row.change];
        return (
          <Tag class="line" data-number={row.number}>
            <Tokens tokens={row.tokens} />
          </Tag>
        );
      })}
    </pre>
  );
}
