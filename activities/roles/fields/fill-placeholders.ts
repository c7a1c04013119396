const PLACEHOLDER = /\{\{|\}\}|\{([A-Za-z_]\w*)(?:![rsa])?\}/g;

export function listPlaceholders(text: string): string[] {
  return [...text.matchAll(PLACEHOLDER)].flatMap((match) => match[1] ?? []);
}

/** Python's `str.format` for named fields. One pass, so that braces in a value stay text. */
export function fillPlaceholders(text: string, values: Map<string, string>): string {
  return text.replace(PLACEHOLDER, (match, name?: string) =>
    name === undefined ? match.charAt(0) : (values.get(name) ?? match),
  );
}
