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
