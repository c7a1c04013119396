import { looksLikeCode, startsDefinition } from './looks-like-code';
import { PythonScanner } from './python-scanner';

/** A fenced block, or a run of bare code. */
export interface Block {
  lines: string[];
  /** False under a fence that names another language. */
  isPython: boolean;
  /** The line of prose just before it. */
  introduction: string;
}

export interface Stretch {
  lines: string[];
  /** The language of the fence that opened it; null outside fences. */
  label: string | null;
  isClosed: boolean;
}

const PYTHON_LABEL = /^(py|python[\d.]*|py3|)$/;
const PLAIN_LABEL = /^(text|txt|plain|plaintext|code)$/;
// Within code, any other line that starts with # is a comment.
const SECTION_HEADING =
  /^#{2,6} \**(explanation|example|usage|notes?|output|analysis|how it|(time |space )?complexity)\b/i;
const MAX_INTRODUCTION_CHARACTERS = 200;
const indentOf = (line: string): number => line.length - line.trimStart().length;

export function findBlocks(reply: string): Block[] {
  const blocks: Block[] = [];
  let introduction = '';
  for (const { lines, label, isClosed } of findStretches(reply)) {
    const first = lines.find((line) => line.trim() !== '')?.trim() ?? '';
    const isPython = PYTHON_LABEL.test(label ?? '') || (PLAIN_LABEL.test(label!) && startsDefinition(first));
    // After a stray fence, what seems to be a closed block may be the prose between two real ones.
    const isWhole = isClosed && (label !== '' || looksLikeCode(first));
    for (const part of isWhole ? [lines] : splitAtProse(lines)) {
      if (typeof part === 'string') {
        introduction = part.slice(-MAX_INTRODUCTION_CHARACTERS);
      } else if (part.some((line) => line.trim() !== '')) {
        blocks.push({ lines: dedent(part), isPython, introduction });
        introduction = '';
      }
    }
  }
  return blocks;
}

/** What lies between a reply's fences. */
export function findStretches(reply: string): Stretch[] {
  return splitAtFences(unquote(reply.split(/\r\n|\r|\n/)));
}

/** Removes a Markdown quotation, but only if all the code is in it: elsewhere it may be the text of a string. */
function unquote(lines: string[]): string[] {
  const isQuoted =
    lines.find((line) => line.includes('```'))?.startsWith('> ```') &&
    !lines.some((line) => startsDefinition(line.trimStart()));
  return isQuoted ? lines.map((line) => line.replace(/^> ?/, '')) : lines;
}

/** A fence is never valid Python outside a string, so each one ends a stretch, whatever its length or partner. */
function splitAtFences(lines: string[]): Stretch[] {
  const lastLineWith = new Map(
    ['"""', "'''"].map((quote) => [quote, lines.findLastIndex((line) => line.includes(quote))]),
  );
  let stretch: Stretch = { lines: [], label: null, isClosed: false };
  const stretches = [stretch];
  let scanner = new PythonScanner();
  let inCode = false;
  for (const [index, whole] of lines.entries()) {
    let line: string | null = whole;
    // A line holds at most an opening and a closing fence.
    for (let count = 0; count < 2 && line !== null; count++) {
      const inString = scanner.quote !== null && lastLineWith.get(scanner.quote)! >= index;
      if (inString) break;
      if (line !== '' && indentOf(line) === 0 && !scanner.isOpen) inCode = looksLikeCode(line);
      else inCode ||= startsDefinition(line.trimStart());
      const fence = findFence(line, inCode || stretch.label !== null);
      if (!fence) break;
      if (fence.before.trim() !== '') stretch.lines.push(fence.before.trimEnd());
      stretch.isClosed = stretch.label !== null && fence.label === '';
      stretch = { lines: [], label: stretch.isClosed ? null : fence.label, isClosed: false };
      stretches.push(stretch);
      scanner = new PythonScanner();
      inCode = false;
      line = fence.after || null;
    }
    if (line === null) continue;
    stretch.lines.push(line);
    const { label } = stretch;
    if (label && !PLAIN_LABEL.test(label) ? PYTHON_LABEL.test(label) : inCode) scanner.scan(line);
  }
  return stretches;
}

/** Yields each line of prose, and each run of code as its lines. */
function* splitAtProse(lines: string[]): Generator<string | string[]> {
  let run: string[] = [];
  let indent = 0;
  let scanner = new PythonScanner();
  for (const line of lines) {
    const text = line.trim();
    const isInside =
      run.length > 0 && (scanner.isOpen || text === '' || indentOf(line) > indent || text.startsWith('#'));
    const isStatement =
      indentOf(line) <= (run.length > 0 ? indent : 0) ? looksLikeCode(text) : startsDefinition(text);
    const isHeading = !scanner.isOpen && (run.length === 0 ? /^#{2,6} \w/ : SECTION_HEADING).test(line);
    if (!isHeading && (isInside || isStatement)) {
      if (run.length === 0) indent = indentOf(line);
      run.push(line);
      scanner.scan(line);
    } else if (text !== '') {
      yield* endRun(run);
      yield text;
      run = [];
      scanner = new PythonScanner();
    }
  }
  yield* endRun(run);
}

/** Comments at the margin after the last statement are Markdown headings of what follows. */
function* endRun(run: string[]): Generator<string | string[]> {
  const end = run.findLastIndex((line) => line.trim() !== '' && !line.startsWith('#')) + 1;
  yield run.slice(0, end);
  yield* run.slice(end).filter((line) => line.trim() !== '');
}

/** Removes the indentation that a list or quotation gave the whole block. */
export function dedent(lines: string[]): string[] {
  const body = lines.slice(
    lines.findIndex((line) => line.trim() !== ''),
    lines.findLastIndex((line) => line.trim() !== '') + 1,
  );
  const first = body.find((line) => /^\s*[^\s#]/.test(line)) ?? '';
  const margin = first.slice(0, indentOf(first));
  return margin === ''
    ? body
    : body.map((line) => (line.startsWith(margin) ? line.slice(margin.length) : line));
}

export interface Fence {
  /** Code or prose that shares the fence's line. */
  before: string;
  after: string;
  /** The language, in lower case; empty if there is none. */
  label: string;
}

/** The code fence on a line, wherever on it a model has put it. */
function findFence(line: string, inCode: boolean): Fence | undefined {
  const match = /`{3,}|^[ \t]*~{3,}(?= ?[\w+-]*[ \t]*$)/.exec(line);
  if (!match) return undefined;
  const before = line.slice(0, match.index);
  const rest = line.slice(match.index + match[0].length).trim();
  if (inCode && match[0].startsWith('`') && !new PythonScanner().scan(line).includes('```')) return undefined;
  if (startsDefinition(rest)) return { before, after: rest, label: 'python' };
  const [info = '', label = ''] = /^\{?\.?([A-Za-z][\w+#-]*)/.exec(rest) ?? [];
  const after = rest.slice(info.length).trimStart();
  if (startsDefinition(after)) return { before, after, label: label.toLowerCase() };
  const startsLine = before.trim() === '';
  // A fence amid a sentence only talks about fences.
  if (after.includes('```') || (!startsLine && !inCode && after !== '')) return undefined;
  const isSentence =
    after !== '' && /^[A-Z][^+#]*$/.test(label) && !/^py/i.test(label) && !/^\w+=/.test(after);
  return { before, after: isSentence ? rest : '', label: isSentence ? '' : label.toLowerCase() };
}
