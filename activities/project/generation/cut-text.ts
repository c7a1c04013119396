/** Keeps both ends of a long text, since a log's cause may be at either. */
export function cutText(text: string, maxCharacters: number): string {
  if (text.length <= maxCharacters) return text;
  const half = Math.floor(maxCharacters / 2);
  const cut = `${text.slice(0, half)}\n[${text.length - 2 * half} characters left out]\n${text.slice(-half)}`;
  // Providers refuse half a surrogate pair.
  return Buffer.from(cut).toString();
}
