export type FieldType =
  | { kind: 'str' | 'int' | 'float' | 'bool' | 'any' | 'none' }
  | { kind: 'list' | 'dict'; of: FieldType }
  | { kind: 'union'; options: FieldType[] }
  | { kind: 'literal'; values: string[] };

const MAX_TYPE_CHARACTERS = 1000;
const ANY: FieldType = { kind: 'any' };
const SCALARS = ['str', 'int', 'float', 'bool', 'any', 'none'] as const;

/** Reads a type as Python spells it. Undefined if it is not one that JSON can carry. */
export function parseFieldType(text: string): FieldType | undefined {
  if (text.length > MAX_TYPE_CHARACTERS) return undefined;
  const options = splitOutsideBrackets(text, '|');
  if (options.length > 1) return unionOf(options);
  const [, spelling = '', inner] = /^(?:typing\.)?(\w+)(?:\[(.+)\])?$/.exec(text.trim()) ?? [];
  const name = spelling.toLowerCase();
  const parts = inner === undefined ? [] : splitOutsideBrackets(inner, ',').filter((part) => part !== '...');
  const scalar = SCALARS.find((kind) => kind === name);
  if (scalar) return inner === undefined ? { kind: scalar } : undefined;
  if (['list', 'set', 'tuple', 'sequence', 'dict'].includes(name)) {
    const of = parts.length === 0 ? ANY : unionOf(name === 'dict' ? parts.slice(1) : parts);
    return of && { kind: name === 'dict' ? 'dict' : 'list', of };
  }
  if (inner === undefined) return undefined;
  if (name === 'literal')
    return { kind: 'literal', values: parts.map((part) => part.replace(/^(['"])(.*)\1$/, '$2')) };
  if (name === 'optional') return unionOf(['None', ...parts]);
  return name === 'union' ? unionOf(parts) : undefined;
}

function unionOf(texts: string[]): FieldType | undefined {
  const options = texts.map(parseFieldType);
  if (!options.every((option) => option !== undefined)) return undefined;
  return options.length > 1 ? { kind: 'union', options } : options[0];
}

function splitOutsideBrackets(text: string, separator: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const token of text.match(/"[^"]*"|'[^']*'|./gs) ?? []) {
    depth += Number(token === '[') - Number(token === ']');
    if (token === separator && depth === 0) parts.push('');
    else parts[parts.length - 1] += token;
  }
  return parts.map((part) => part.trim());
}
