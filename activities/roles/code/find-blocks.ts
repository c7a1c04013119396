import { fenceAnywhere, splitAtFences, type LineReader, type Section } from '../fences';
import { hasText, indentOf, looksLikeCode, splitAtProse, startsDefinition, type IsCode } from './prose';
import { PythonScanner } from './python-scanner';

/** A fenced block, or a run of bare code. */
export interface Block {
  lines: string[];
  /** False under a fence that names another language. */
  isPython: boolean;
  /** The line of prose just before it. */
  introduction: string;
}

const PYTHON_LABEL = /^(py|python[\d.]*|py3|)$/;
export const PLAIN_LABEL = /^(text|txt|plain|plaintext|code|)$/;
// Within code, any other line that starts with # is a comment.
const SECTION_HEADING =
  /^#{2,6} \**(explanation|example|usage|notes?|output|analysis|how it|(time |space )?complexity)\b/i;
export const MAX_INTRODUCTION_CHARACTERS = 200;

export function findBlocks(reply: string): Block[] {
  const blocks: Block[] = [];
  let introduction = '';
  for (const { lines, opening: label, isClosed } of findSections(reply)) {
    const first = lines.find(hasText)?.trim() ?? '';
    const isPython = PYTHON_LABEL.test(label ?? '') || (PLAIN_LABEL.test(label!) && startsDefinition(first));
    // After a stray fence, what seems to be a closed block may be the prose between two real ones.
    const isWhole = isClosed && (label !== '' || looksLikeCode(first));
    for (const part of isWhole ? [lines] : [...splitAtProse(lines, isPythonLine)].flatMap(splitOffHeadings)) {
      if (typeof part === 'string') {
        introduction = part.slice(-MAX_INTRODUCTION_CHARACTERS);
      } else if (part.some(hasText)) {
        blocks.push({ lines: dedent(part), isPython, introduction });
        introduction = '';
      }
    }
  }
  return blocks;
}

const isPythonLine: IsCode = (line, [first], isOpen) => {
  const text = line.trim();
  if (isOpen) return true;
  if ((first ? SECTION_HEADING : /^#{2,6} \w/).test(line)) return false;
  if (!first) return indentOf(line) === 0 ? looksLikeCode(text) : startsDefinition(text);
  return text === '' || indentOf(line) > indentOf(first) || looksLikeCode(text);
};

/** Comments at the margin after the last statement are Markdown headings of what follows. */
function splitOffHeadings(part: string | string[]): (string | string[])[] {
  if (typeof part === 'string') return [part];
  const end = part.findLastIndex((line) => hasText(line) && !line.startsWith('#')) + 1;
  return [part.slice(0, end), ...part.slice(end).filter(hasText)];
}

/** The sections of a reply that holds code. A block's opening is its language in lower case, or empty. */
export function findSections(reply: string): Section<string>[] {
  const lines = unquote(reply.split(/\r\n|\r|\n/));
  const lastLineWith = new Map(
    ['"""', "'''"].map((quote) => [quote, lines.findLastIndex((line) => line.includes(quote))]),
  );
  // A fence is never valid Python outside a string, so each one ends a section, whatever its length or partner.
  return splitAtFences(lines, ({ opening }): LineReader<string> => {
    const scanner = new PythonScanner();
    let inCode = false;
    return (line, index) => {
      const inString = scanner.quote !== null && lastLineWith.get(scanner.quote)! >= index;
      if (!inString) {
        if (line !== '' && indentOf(line) === 0 && !scanner.isOpen) inCode = looksLikeCode(line);
        else inCode ||= startsDefinition(line.trimStart());
        const fence = readFence(line, inCode || opening !== null);
        if (fence) return { ...fence, opens: opening !== null && fence.label === '' ? null : fence.label };
      }
      if (PLAIN_LABEL.test(opening ?? '') ? inCode : PYTHON_LABEL.test(opening!)) scanner.scan(line);
      return line;
    };
  });
}

/** Removes a Markdown quotation, but only if all the code is in it: elsewhere it may be the text of a string. */
function unquote(lines: string[]): string[] {
  const isQuoted =
    lines.find((line) => line.includes('```'))?.startsWith('> ```') &&
    !lines.some((line) => startsDefinition(line.trimStart()));
  return isQuoted ? lines.map((line) => line.replace(/^> ?/, '')) : lines;
}

/** A fence's language, and the code or prose on each side of it. Null if the line only mentions a fence. */
function readFence(
  line: string,
  inCode: boolean,
): { before: string; label: string; after?: string[] } | null {
  const fence = fenceAnywhere(line);
  if (!fence) return null;
  const { before, marks, info } = fence;
  const isText = marks.startsWith('~')
    ? !/^[ \t]*~+ ?[\w+-]*[ \t]*$/.test(line)
    : inCode && !new PythonScanner().scan(line).includes('```');
  if (isText) return null;
  if (startsDefinition(info)) return { before, after: [info], label: 'python' };
  const [head = '', label = ''] = /^\{?\.?([A-Za-z][\w+#-]*)/.exec(info) ?? [];
  const after = info.slice(head.length).trimStart();
  if (startsDefinition(after)) return { before, after: [after], label: label.toLowerCase() };
  if (after.includes('```') || (hasText(before) && !inCode && after !== '')) return null;
  const isSentence =
    after !== '' && /^[A-Z][^+#]*$/.test(label) && !/^py/i.test(label) && !/^\w+=/.test(after);
  return isSentence ? { before, after: [info], label: '' } : { before, label: label.toLowerCase() };
}

/** Removes the indentation that a list or quotation gave the whole block. */
export function dedent(lines: string[]): string[] {
  const body = lines.slice(lines.findIndex(hasText), lines.findLastIndex(hasText) + 1);
  const first = body.find((line) => /^\s*[^\s#]/.test(line)) ?? '';
  const margin = first.slice(0, indentOf(first));
  return body.map((line) => (line.startsWith(margin) ? line.slice(margin.length) : line));
}
