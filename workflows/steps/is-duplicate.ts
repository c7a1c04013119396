// Headings that models put over any problem, and which so tell none from another.
const GENERIC_TITLE =
  /^(coding |programming |python )?(problem|challenge|task|question|description|exercise)( statement| description| title)?$/;

/** Without case, spacing and Markdown. Operators stay, as they may be all that two problems differ in. */
function normalise(text: string): string {
  return text
    .toLowerCase()
    .replace(/^[ \t]*#+|\*\*|`|[.:]\s*$/gm, '')
    .replace(/\s{2,}|[^\S ]/g, ' ')
    .trim();
}

function titleOf(problem: string): string | null {
  const [first = '', ...rest] = problem.trim().split('\n');
  const isTitle = rest.length === 0 || /^(#|\*\*|title:)/i.test(first);
  const title = normalise(first).replace(/^(problem title|problem|title): /, '');
  return isTitle && !GENERIC_TITLE.test(title) ? title : null;
}

/** Whether a problem has the text or the title of another. The others may be titles alone. */
export function isDuplicate(problem: string, others: string[]): boolean {
  if (others.length === 0) return false;
  const [text, title] = [normalise(problem), titleOf(problem)];
  return others.some((other) => normalise(other) === text || (title !== null && titleOf(other) === title));
}
