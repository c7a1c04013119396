const DSPY_HEADER = /^[ \t]*\[\[ ?## ?(\w+) ?## ?\]\]|\[\[ ## (completed) ## \]\]/gm;
const TAG = /<(\w+)>/g;
const HEADING = /^#{1,6} +(?:\*+ *)?([\w-][\w -]{0,79})\**(?::\**)?[ \t]*$|^\*\*([\w -]{1,80})\*\*[ \t]*$/gm;
const LABEL = /^(?:#{1,6} |[-*] |\d\. )?[*`]{0,2}([\w -]{1,80})[*`]{0,2}:(?:\*\*)?/gm;
const HEADING_OR_LABEL = new RegExp(`${HEADING.source}|${LABEL.source}`, 'gm');

export const sectionHeader = (name: string): string => `[[ ## ${name} ## ]]`;
export const simplifyName = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

/** The text under each `[[ ## name ## ]]`, by simplified name. */
export function splitAtHeaders(text: string): Map<string, string> {
  return split(text, DSPY_HEADER, () => true);
}

/** The text given for each name, in whichever of the usual layouts names the most of them. */
export function splitSections(text: string, names: string[]): Map<string, string> {
  const wanted = new Set(names.map(simplifyName));
  const headed = splitAtHeaders(text);
  if ([...wanted].some((name) => headed.has(name))) return headed;
  const tagged = new Map<string, string>();
  for (const [name, body] of split(text, TAG, (name) => wanted.has(name))) {
    const end = [...body.matchAll(/<\/(\w+)>/g)].findLast((match) => simplifyName(match[1]!) === name);
    tagged.set(name, trimReply(body.slice(0, end?.index)));
  }
  const labelled = split(text, HEADING_OR_LABEL, (name) => wanted.has(name));
  return tagged.size >= labelled.size ? tagged : labelled;
}

function split(text: string, header: RegExp, isWanted: (name: string) => boolean): Map<string, string> {
  const starts = [];
  for (const match of text.matchAll(header)) {
    const name = simplifyName(match.slice(1).find(Boolean) ?? '');
    if (isWanted(name)) starts.push({ name, start: match.index, end: match.index + match[0].length });
  }
  const sections = new Map<string, string>();
  for (const [index, { name, end }] of starts.entries()) {
    if (!sections.get(name)) sections.set(name, trimReply(text.slice(end, starts[index + 1]?.start)));
  }
  return sections;
}

/** Trims text, but keeps the first line's indentation where all lines share it, since it may be Python. */
export function trimReply(text: string): string {
  const trimmed = text.trim();
  const lead = text.slice(0, text.length - text.trimStart().length);
  const indent = lead.slice(lead.lastIndexOf('\n') + 1);
  if (indent === '' || indent === ' ') return trimmed;
  const others = trimmed.split('\n').slice(1);
  const isShared = others.length > 0 && others.every((line) => line.startsWith(indent) || line.trim() === '');
  return isShared ? indent + trimmed : trimmed;
}
