import { fenceAtStart, splitAtFences, type Fence, type LineReader } from '../../../roles/fences';
import { CLOSING, OPENING } from '../../../roles/strip-reasoning';
import { extensionOf, isCommand, pathOfComment, pathOfLabel, pathOfMention, readInfo } from './name-block';

/** A fenced block, or the prose between two. */
export interface ReplyPart {
  /** Null for prose, and for a block that names no file. */
  path: string | null;
  language: string;
  text: string;
}

interface Opening extends Fence, Omit<ReplyPart, 'text'> {
  /** The index of the block's first line, past any comment that only names the file. */
  start: number;
}

/** Splits a reply at its fences, and drops the reasoning between them. */
export function splitReply(reply: string): ReplyPart[] {
  const all = reply.split('\n');
  const sections = splitAtFences<Opening>(all, ({ opening, lines }) =>
    opening ? blockReader(all, opening, lines) : proseReader(all, lines),
  );
  const last = sections.at(-1)!.lines;
  if (last.at(-1) === '') last.pop();
  return sections.map(({ opening, lines }) => {
    if (!opening) return { path: null, language: '', text: lines.join('\n') };
    // A list indents its blocks, which is no part of the file.
    const { path, language, before: margin } = opening;
    const isIndented = lines.every((line) => line.startsWith(margin) || line.trim() === '');
    const text = lines.map((line) => `${isIndented ? line.slice(margin.length) : line}\n`).join('');
    return { path, language, text };
  });
}

function proseReader(all: string[], prose: string[]): LineReader<Opening> {
  let inReasoning = false;
  return (line, at) => {
    if (inReasoning || line.trimStart().search(OPENING) === 0) {
      inReasoning = !CLOSING.test(line);
      if (inReasoning) return null;
      line = line.split(CLOSING).at(-1)!;
    }
    const fence = fenceAtStart(line);
    return fence && !fence.info.includes('```') ? { opens: readOpening(all, at, fence, prose) } : line;
  };
}

/** A file is named by its fence, by a comment on its first line, or by the prose above it. */
function readOpening(all: string[], at: number, fence: Fence, prose: string[]): Opening {
  const { language, path } = readInfo(fence.info);
  if (path) return { ...fence, language, path, start: at + 1 };
  const above = prose.findLast((line) => line.trim() !== '') ?? '';
  const heading = prose.findLast((line) => /^(#{1,6} |\*\*)/.test(line)) ?? '';
  const [label, comment] = [pathOfLabel(above), pathOfComment(all[at + 1] ?? '')];
  const hasComment = comment !== null && (label === null || `/${comment}`.endsWith(`/${label}`));
  const mention = (): string | null =>
    (/:[*\s]{0,4}$/.test(above) ? pathOfMention(above, language) : null) ?? pathOfMention(heading, language);
  const named = hasComment ? comment : (label ?? mention());
  const isFile = named !== null && !isCommand(language, named);
  return { ...fence, language, path: isFile ? named : null, start: at + (hasComment ? 2 : 1) };
}

/** Models nest fences of the same length, which Markdown does not allow, so the inner ones are counted. */
function blockReader(all: string[], opening: Opening, body: string[]): LineReader<Opening> {
  const { marks, path, language, start } = opening;
  const isMarkdown = /^(mdx?|markdown)$/.test(path ? extensionOf(path) : language);
  let depth = 0;
  let inTemplate = false;
  return (line, at) => {
    if (at < start) return null;
    const fence = fenceAtStart(line);
    const holdsText = isMarkdown || inTemplate;
    if (!fence) {
      const code = line.trimEnd().endsWith(marks) ? line.trimEnd().slice(0, -marks.length) : '';
      if (!holdsText && /[;})>\]]$/.test(code) && !code.includes('`')) return { before: code, opens: null };
      if ((line.match(/(?<!\\)`/g)?.length ?? 0) % 2 === 1) inTemplate = !inTemplate;
    } else if (fence.marks.startsWith(marks) && fence.before.length < opening.before.length + 4) {
      if (/^[\w.]/.test(fence.info) && !fence.info.includes('```')) {
        const nameAt = readInfo(fence.info).path ? at : labelAbove(all, at);
        // The next file begins, so this one was never closed.
        if (!holdsText && (nameAt === at || nameAt > start))
          return { opens: null, after: [...body.splice(nameAt - start), line] };
        depth++;
      } else if (depth > 0) depth--;
      else if (fence.info === '') {
        if (!holdsText || !opensInnerBlock(all, at, isMarkdown)) return { opens: null };
        depth++;
      }
    }
    return line;
  };
}

/** The index of the line that names the block opened at `at`, or -1. */
function labelAbove(lines: string[], at: number): number {
  const index = lines[at - 1]?.trim() ? at - 1 : at - 2;
  return pathOfLabel(lines[index] ?? '') ? index : -1;
}

/** A bare fence opens a block if it is introduced, text follows at once, and a bare fence ends that text. */
function opensInnerBlock(lines: string[], at: number, isMarkdown: boolean): boolean {
  const before = lines[at - 1]!.trim();
  if (isMarkdown && before !== '' && !before.endsWith(':') && !before.startsWith('#')) return false;
  if (!lines[at + 1]?.trim()) return false;
  const fenceAfter = (from: number): number => {
    let next = from + 1;
    while (next < lines.length && !fenceAtStart(lines[next])) next++;
    return next;
  };
  const next = fenceAfter(at);
  const isClosing = next > at + 1 && fenceAtStart(lines[next])?.info === '' && labelAbove(lines, next) <= at;
  return isClosing && fenceAfter(next) < lines.length;
}
