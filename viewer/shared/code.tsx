import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { highlightLines, type Token } from './highlight-lines';
import { Pager } from './pager';
import { Fold } from './parts';
import { splitParts, type Part } from './split-parts';

export function usePart(text: string): [Part, VNode] {
  const parts = useMemo(() => splitParts(text), [text]);
  const [wanted, setWanted] = useState(0);
  const index = Math.min(wanted, parts.length - 1);
  return [
    parts[index] as Part,
    <Pager noun="part" index={index} total={parts.length} onChange={setWanted} />,
  ];
}

export function Tokens({ tokens }: { tokens: Token[] }): VNode {
  // A wrapped line hangs below its own start, so that it is not read as a change of indentation.
  const hang = Math.min(12, /^ */.exec(tokens[0]?.text ?? '')?.[0].length ?? 0) + 2;
  return (
    <span style={{ paddingLeft: `${hang}ch`, textIndent: `-${hang}ch` }}>
      {tokens.map(({ text, kind }) => (kind ? <span class={kind}>{text}</span> : text))}
      {'\n'}
    </span>
  );
}

/** Source code of any size, with line numbers. */
export function Code({ text, language }: { text: string; language?: string }): VNode {
  const [part, pager] = usePart(text);
  const lines = useMemo(() => highlightLines(part.text.replace(/\n$/, ''), language), [part, language]);
  return (
    <div>
      {pager}
      <pre class="code">
        {lines.map((tokens, index) => (
          <span class="line" data-number={part.firstLine + index}>
            <Tokens tokens={tokens} />
          </span>
        ))}
      </pre>
    </div>
  );
}

interface TextProps {
  text: string;
  look?: 'prose' | 'output' | 'message' | 'command';
}

/** Text of any size, exactly as it was written: no Markdown, and no links. */
export function Text({ text, look = 'prose' }: TextProps): VNode {
  const [part, pager] = usePart(text);
  return (
    <div>
      {pager}
      <pre class={look}>{part.text}</pre>
    </div>
  );
}

export function TextFold({ label, isOpen, ...text }: TextProps & { label: string; isOpen?: boolean }): VNode {
  return (
    <Fold label={label} isOpen={isOpen}>
      <Text {...text} />
    </Fold>
  );
}
