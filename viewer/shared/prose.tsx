import type { VNode } from 'preact';
import { usePart } from './code';

const FENCED = /^ {0,3}```[\w+-]*[ \t]*\n([^]*?)\n {0,3}```[ \t]*$/m;
// Stars next to a word or a bracket are powers, as in 2**31.
const MARKED = /(`[^`\n]+`|(?<![^\s(])\*\*[^\s*][^*\n]*\*\*(?![\w(])|^#{1,6} .+$)/m;

function marked(piece: string): VNode {
  if (piece.startsWith('`')) return <code>{piece.slice(1, -1)}</code>;
  return (
    <strong>
      {inline(piece.startsWith('#') ? piece.replace(/^#+ /, '') : piece.slice(2, -2), /(`[^`]+`)/)}
    </strong>
  );
}

function inline(text: string, marks = MARKED): (VNode | string)[] {
  return text.split(marks).map((piece, index) => (index % 2 ? marked(piece) : piece));
}

/** A model's prose. Only code, headings and bold are read as Markdown; links, images and HTML stay text. */
export function Prose({ text }: { text: string }): VNode {
  const [part, pager] = usePart(text);
  return (
    <div class="stack">
      {pager}
      {part.text.split(FENCED).map((piece, index) => {
        if (index % 2) return <pre class="output">{piece}</pre>;
        return piece.trim() && <pre class="prose">{inline(piece.trimEnd().replace(/^\n+/, ''))}</pre>;
      })}
    </div>
  );
}
