const TITLE_CHARACTERS = 90;

/** A name for a problem in a list: the function that it asks to complete, else its first line of substance. */
export function titleOf(statement: string): string | null {
  const lines = statement
    .slice(0, 4000)
    .split('\n')
    .map((line) => line.slice(0, 300).trim())
    .filter(Boolean);
  if (/^(def \w+\(|import \w|from [\w.]+ import )/.test(lines[0] ?? '')) {
    const name = lines.findLast((line) => line.startsWith('def '))?.match(/^def (\w+)/)?.[1];
    if (name) return name;
  }
  const title = lines
    .map((line) =>
      line
        .replace(/^#+\s*|\*\*/g, '')
        .replace(/^(problem( title| statement| description)?|title|challenge|description)\s*(:\s*|$)/i, ''),
    )
    .find((line) => /[\p{L}\p{N}]/u.test(line));
  if (!title) return null;
  const characters = [...title];
  return characters.length > TITLE_CHARACTERS ? `${characters.slice(0, TITLE_CHARACTERS).join('')}…` : title;
}
