/** A fenced block that nothing in `text` can close. */
export function fenceText(text: string, info: string): string {
  let length = 3;
  for (const [run] of text.matchAll(/`{3,}/g)) length = Math.max(length, run.length + 1);
  const fence = '`'.repeat(length);
  const lineEnd = text === '' || text.endsWith('\n') ? '' : '\n';
  return `${fence}${info.replace(/[`\p{Cc}]/gu, '?')}\n${text}${lineEnd}${fence}`;
}
