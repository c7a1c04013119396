/** Text stays as it is; anything else becomes JSON. */
export function valueAsText(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}

export function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

/** As `valueAsText`, but a list of texts is written out, so that a model reads no escapes. */
export function inputAsText(value: unknown): string {
  if (!isTextList(value)) return valueAsText(value);
  if (value.length === 0) return '(none)';
  if (!value.some((item) => /[\n,]/.test(item))) return value.join(', ');
  return value.map((item, index) => `(${index + 1}) ${item}`).join('\n\n');
}
