const MOST_STARTS = 200;

/** The JSON values in a reply, the last first, since a model may draft one before it answers. */
export function findJsonValues(text: string): unknown[] {
  const whole = parse(text.replace(/^```\w*\n|\n```$/g, ''));
  if (whole.length > 0) return whole;
  const values: unknown[] = [];
  const opening = /[[{]/g;
  for (let tries = 0, start; tries < MOST_STARTS && (start = opening.exec(text)); tries++) {
    const end = endOfBrackets(text, start.index);
    const found = parse(text.slice(start.index, end));
    values.unshift(...found);
    if (found.length > 0) opening.lastIndex = end;
  }
  return values;
}

function parse(text: string): unknown[] {
  try {
    return [JSON.parse(text)];
  } catch {
    return [];
  }
}

function endOfBrackets(text: string, start: number): number {
  const tokens = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|([[{])|([\]}])/g;
  tokens.lastIndex = start;
  for (let depth = 0, token; (token = tokens.exec(text));) {
    if (token[1]) depth++;
    if (token[2] && --depth === 0) return tokens.lastIndex;
  }
  return start;
}
