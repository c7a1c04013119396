import { CLOSING, OPENING } from '../../../roles/strip-reasoning';
import { extensionOf, isCommand, pathOfComment, pathOfLabel, pathOfMention, readInfo } from './name-block';

/** A fenced block, or the prose between two. */
export interface ReplyPart {
  /** Null for prose, and for a block that names no file. */
  path: string | null;
  language: string;
  text: string;
}

interface Fence {
  indent: number;
  marks: string;
  info: string;
}

function readFence(line = ''): Fence | null {
  const match = /^([ \t]*)(`{3,}|~{3,})/.exec(line);
  return match && { indent: match[1]!.length, marks: match[2]!, info: line.slice(match[0].length).trim() };
}

/** Splits a reply at its fences in one pass, and drops the reasoning between them. */
export function splitReply(reply: string): ReplyPart[] {
  const lines = reply.split('\n');
  const parts: ReplyPart[] = [];
  let prose: string[] = [];
  const endProse = (): void => void parts.push({ path: null, language: '', text: prose.join('\n') });
  for (let at = 0; at < lines.length; at++) {
    if (lines[at]!.trimStart().search(OPENING) === 0) {
      while (at < lines.length && !CLOSING.test(lines[at]!)) at++;
      if (at === lines.length) break;
      lines[at] = lines[at]!.split(CLOSING).at(-1)!;
    }
    const fence = readFence(lines[at]);
    if (!fence || fence.info.includes('```')) {
      prose.push(lines[at]!);
      continue;
    }
    endProse();
    const { path, language, hasComment } = nameOf(fence, prose, lines[at + 1] ?? '');
    const isMarkdown = /^(mdx?|markdown)$/.test(path ? extensionOf(path) : language);
    const { body, last } = readBody(lines, at + (hasComment ? 2 : 1), fence, isMarkdown);
    // A list indents its blocks, which is no part of the file.
    const margin = lines[at]!.slice(0, fence.indent);
    const isIndented = body.every((line) => line.startsWith(margin) || line.trim() === '');
    const text = body.map((line) => `${isIndented ? line.slice(margin.length) : line}\n`).join('');
    parts.push({ path, language, text });
    prose = [];
    at = last;
  }
  endProse();
  return parts;
}

function nameOf(fence: Fence, prose: string[], firstLine: string) {
  const { language, path } = readInfo(fence.info);
  if (path) return { language, path, hasComment: false };
  const above = prose.findLast((line) => line.trim() !== '') ?? '';
  const heading = prose.findLast((line) => /^(#{1,6} |\*\*)/.test(line)) ?? '';
  const [label, comment] = [pathOfLabel(above), pathOfComment(firstLine)];
  const hasComment = comment !== null && (label === null || `/${comment}`.endsWith(`/${label}`));
  const mention = (): string | null =>
    (/:[*\s]{0,4}$/.test(above) ? pathOfMention(above, language) : null) ?? pathOfMention(heading, language);
  const named = hasComment ? comment : (label ?? mention());
  const isFile = named !== null && !isCommand(language, named);
  return { language, path: isFile ? named : null, hasComment };
}

/** Models nest fences of the same length, which Markdown does not allow, so the inner ones are counted. */
function readBody(lines: string[], first: number, opening: Fence, isMarkdown: boolean) {
  const body: string[] = [];
  let depth = 0;
  let inTemplate = false;
  for (let at = first; at < lines.length; at++) {
    const line = lines[at]!;
    const fence = readFence(line);
    const holdsText = isMarkdown || inTemplate;
    if (!fence) {
      const code = line.trimEnd().slice(0, -opening.marks.length);
      if (
        !holdsText &&
        line.trimEnd().endsWith(opening.marks) &&
        /[;})>\]]$/.test(code) &&
        !code.includes('`')
      ) {
        return { body: [...body, code], last: at };
      }
      if ((line.match(/(?<!\\)`/g)?.length ?? 0) % 2 === 1) inTemplate = !inTemplate;
    } else if (fence.marks.startsWith(opening.marks) && fence.indent < opening.indent + 4) {
      if (/^[\w.]/.test(fence.info) && !fence.info.includes('```')) {
        const label = labelAbove(lines, at);
        // The next file begins, so this one was never closed.
        if (!holdsText && readInfo(fence.info).path) return { body, last: at - 1 };
        if (!holdsText && label > first) return { body: body.slice(0, label - first), last: label - 1 };
        depth++;
      } else if (depth > 0) depth--;
      else if (fence.info === '') {
        if (!holdsText || !opensInnerBlock(lines, at, isMarkdown)) return { body, last: at };
        depth++;
      }
    }
    body.push(line);
  }
  return { body: body.at(-1) === '' ? body.slice(0, -1) : body, last: lines.length };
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
    while (next < lines.length && !readFence(lines[next])) next++;
    return next;
  };
  const next = fenceAfter(at);
  const isClosing = next > at + 1 && readFence(lines[next])?.info === '' && labelAbove(lines, next) <= at;
  return isClosing && fenceAfter(next) < lines.length;
}
