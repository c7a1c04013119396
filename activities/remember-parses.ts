/**
 * Wraps a parser so that a file is parsed again only when its text has changed. Every run reads its
 * configuration afresh, and parsing the YAML each time took a tenth of a worker's CPU.
 */
export function rememberParses<T>(
  parse: (text: string, file: string) => T,
): (text: string, file: string) => T {
  const parsed = new Map<string, { text: string; value: T }>();
  return (text, file) => {
    let entry = parsed.get(file);
    if (entry?.text !== text) parsed.set(file, (entry = { text, value: parse(text, file) }));
    return entry.value;
  };
}
