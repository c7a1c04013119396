const PART_CHARACTERS = 20_000;
const PART_LINES = 500;

export interface Part {
  text: string;
  firstLine: number;
}

/** Cuts text of any size into parts that are quick to lay out, at line ends where it can. */
export function splitParts(text: string): Part[] {
  const parts: Part[] = [];
  let start = 0;
  let firstLine = 1;
  do {
    const window = text.slice(start, start + PART_CHARACTERS);
    const lines = window.split('\n', PART_LINES + 1);
    const isLast = start + window.length === text.length && lines.length <= PART_LINES;
    const wholeLines = lines.length - 1;
    let part = window;
    if (!isLast) {
      // A line too long for one part is cut between characters, not inside a surrogate pair.
      part = wholeLines > 0 ? `${lines.slice(0, -1).join('\n')}\n` : window.replace(/[\ud800-\udbff]$/, '');
    }
    parts.push({ text: part, firstLine });
    start += part.length;
    firstLine += wholeLines;
  } while (start < text.length);
  return parts;
}
