export interface Fence {
  before: string;
  marks: string;
  /** The rest of the line, trimmed. */
  info: string;
}

/** A fenced block, or the text between two. */
export interface Section<Opening> {
  /** What its opening fence says. Null outside fences. */
  opening: Opening | null;
  lines: string[];
  isClosed: boolean;
}

/** Where one section ends and the next starts. */
interface Boundary<Opening> {
  /** Null if prose follows. */
  opens: Opening | null;
  /** Text on this line that ends the section. */
  before?: string;
  /** Lines that start the next section. The last is from this line. */
  after?: string[];
}

/** Gives the boundary on a line of one section, or else the text to keep of the line: null for none. */
export type LineReader<Opening> = (line: string, index: number) => Boundary<Opening> | string | null;

/** An opening and a closing one. Without a limit, a line of many would take quadratic time. */
const MAX_FENCES_A_LINE = 2;

const toFence = (match: string[] | null): Fence | null =>
  match && { before: match[1]!, marks: match[2]!, info: match[3]!.trim() };

export const fenceAtStart = (line = ''): Fence | null => toFence(/^([ \t]*)(`{3,}|~{3,})(.*)/s.exec(line));

/** Models also put backticks after prose or code. */
export const fenceAnywhere = (line: string): Fence | null =>
  toFence(/^(.*?)(`{3,})(.*)/s.exec(line)) ?? fenceAtStart(line);

/**
 * Splits a reply in one pass. Models do not keep to Markdown's rules, and whether a fence is text depends on the
 * language around it, so the caller gives a reader for each section.
 */
export function splitAtFences<Opening>(
  lines: string[],
  readerFor: (section: Section<Opening>) => LineReader<Opening>,
): Section<Opening>[] {
  let section: Section<Opening> = { opening: null, lines: [], isClosed: false };
  let read = readerFor(section);
  const sections = [section];
  function add(line: string, index: number, fences: number): void {
    const found = read(line, index);
    if (found === null) return;
    if (typeof found === 'string') return void section.lines.push(found);
    if (fences === MAX_FENCES_A_LINE) return void section.lines.push(line);
    if (found.before?.trim()) section.lines.push(found.before.trimEnd());
    section.isClosed = found.opens === null;
    sections.push((section = { opening: found.opens, lines: [], isClosed: false }));
    read = readerFor(section);
    found.after?.forEach((text, at, { length }) => add(text, index + 1 - length + at, fences + 1));
  }
  lines.forEach((line, index) => add(line, index, 0));
  return sections;
}
