import { isPartOf } from './choose-blocks';
import { findStretches } from './find-blocks';
import { looksLikeCode } from './looks-like-code';
import { PythonScanner } from './python-scanner';

const INDENT = 4;
/** Marks a line that stays where it is, such as the first of a helper after the function. */
const LEFT_OF_BODY = '\0';
const indentOf = (line: string): number => line.length - line.trimStart().length;

/** The lines with their margin taken off. A reply that was trimmed has lost it on its first line alone. */
function atMargin(lines: string[]): string[] {
  const [first = '', ...rest] = lines;
  const filled = rest.filter((line) => line.trim() !== '');
  const least = filled.reduce((lowest, line) => Math.min(lowest, indentOf(line)), Infinity);
  const opens = /[:([{,\\]\s*(#.*)?$/.test(first);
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

/** From the first line of code to the next sentence at the margin. In a fenced body with no margin, all is code. */
function withoutProse(lines: string[], isFenced: boolean): string[] {
  const isProse = (line: string): boolean => /^(?!yield\b)\S/.test(line) && !looksLikeCode(line);
  const code = lines.slice(lines.findIndex((line) => line.trim() !== '' && (isFenced || !isProse(line))));
  if (isFenced && indentOf(code[0] ?? '') === 0) return code;
  const scanner = new PythonScanner();
  const end = code.findIndex((line) => (!scanner.isOpen && isProse(line)) || void scanner.scan(line));
  return end < 0 ? code : code.slice(0, end);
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
  const stretches = findStretches(reply.replaceAll(LEFT_OF_BODY, '')).filter(({ lines }) =>
    lines.some((line) => line.trim() !== ''),
  );
  const blocks = stretches.filter(({ label }) => label !== null && /^(py.*|)$/.test(label));
  const bodies = (blocks.length > 0 ? blocks : stretches.slice(0, 1))
    .map(({ lines }) => lines.map((line) => line.replace(/^\t+/, (tabs) => ' '.repeat(INDENT * tabs.length))))
    .map((lines) => atMargin(withoutProse(lines, blocks.length > 0)))
    .filter(returnsAtTop);
  const body = bodies.findLast(
    (each, at) => !bodies.slice(0, at).some((earlier) => isPartOf(each.join('\n'), earlier.join('\n'))),
  );
  if (!body) return null;
  const placed = body.map((line) =>
    line.startsWith(LEFT_OF_BODY) ? line.slice(1) : line.replace(/^(?=.)/, ' '.repeat(INDENT)),
  );
  return `${start.trimEnd()}\n${placed.join('\n').trimEnd()}`;
}
