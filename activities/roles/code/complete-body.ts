import { bareLines, isPartOf, MOST_EXCERPT_SEARCHES } from './choose-blocks';
import { findSections } from './find-blocks';
import { firstCode, hasText, indentOf, looksLikeCode, type IsCode } from './prose';

const INDENT = 4;
/** Marks a line that stays where it is, such as the first of a helper after the function. */
const LEFT_OF_BODY = '\0';

/** The lines with their margin taken off. A reply that was trimmed has lost it on its first line alone. */
function atMargin(lines: string[]): string[] {
  const [first = '', ...rest] = lines;
  const filled = rest.filter(hasText);
  const least = filled.reduce((lowest, line) => Math.min(lowest, indentOf(line)), Infinity);
  const opens = /[:([{,\\]\s*(#|$)/.test(first);
  const isTrimmed =
    indentOf(first) === 0 &&
    least >= INDENT &&
    filled.length > 0 &&
    (!opens || indentOf(filled[0]!) > INDENT);
  const margin = isTrimmed ? INDENT : indentOf(first);
  return [
    first.trimStart(),
    ...rest.map((line) => (indentOf(line) >= margin ? line.slice(margin) : LEFT_OF_BODY + line)),
  ];
}

function returnsAtTop(lines: string[]): boolean {
  let isInDefinition = false;
  return lines.some((line) => {
    if (/^[^\s#)]/.test(line))
      isInDefinition = line.startsWith(LEFT_OF_BODY) || /^((async )?def |class |@)/.test(line);
    return !isInDefinition && /(^\s*|: *)(return|yield)\b/.test(line);
  });
}

/** The function's start followed by the reply, if that is only the function's body. Otherwise null. */
export function completeBody(reply: string, start: string): string | null {
  const sections = findSections(reply.replaceAll(LEFT_OF_BODY, '')).filter(({ lines }) =>
    lines.some(hasText),
  );
  const blocks = sections.filter(({ opening }) => opening !== null && /^(py.*|)$/.test(opening));
  const isFenced = blocks.length > 0;
  // A body ends at a sentence at the margin, unless it is fenced and starts at the margin itself.
  const isCode: IsCode = (line, [first = line], isOpen) =>
    isOpen || (isFenced && indentOf(first) === 0) || !/^(?!yield\b)\S/.test(line) || looksLikeCode(line);
  const bodies = (isFenced ? blocks : sections.slice(0, 1))
    .map(({ lines }) => lines.map((line) => line.replace(/^\t+/, (tabs) => ' '.repeat(INDENT * tabs.length))))
    .map((lines) => atMargin(firstCode(lines, isCode)))
    .filter(returnsAtTop);
  const bare = bodies.map((lines) => bareLines(lines.join('\n')));
  const isNew = (at: number): boolean => !bare.slice(0, at).some((earlier) => isPartOf(bare[at]!, earlier));
  const body = bodies.findLast(
    (_, at) => at === 0 || (at >= bodies.length - MOST_EXCERPT_SEARCHES && isNew(at)),
  );
  if (!body) return null;
  const placed = body.map((line) =>
    line.startsWith(LEFT_OF_BODY) ? line.slice(1) : line.replace(/^(?=.)/, ' '.repeat(INDENT)),
  );
  return `${start.trimEnd()}\n${placed.join('\n').trimEnd()}`;
}
