import { isRecord } from '../../../contracts/json';

type FieldType =
  | { kind: 'str' | 'int' | 'float' | 'bool' | 'any' | 'none' }
  | { kind: 'list' | 'dict'; of: FieldType }
  | { kind: 'union'; options: FieldType[] }
  | { kind: 'literal'; values: string[] };

const MAX_TYPE_CHARACTERS = 1000;
const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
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

/** `value` as the declared type, or undefined if it cannot be one without loss. */
export function coerceValue(value: unknown, type: string): unknown {
  return coerce(value, parseFieldType(type) ?? ANY);
}

function coerce(value: unknown, type: FieldType): unknown {
  switch (type.kind) {
    case 'any':
      return value;
    case 'none':
      return value === null ? null : undefined;
    case 'str':
      return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : undefined;
    case 'int':
    case 'float': {
      const number = typeof value === 'string' && NUMBER.test(value.trim()) ? Number(value) : value;
      return (type.kind === 'int' ? Number.isSafeInteger(number) : Number.isFinite(number))
        ? number
        : undefined;
    }
    case 'bool':
      if (typeof value !== 'string') return typeof value === 'boolean' ? value : undefined;
      return /^(true|yes|false|no)$/i.test(value) ? /^(true|yes)$/i.test(value) : undefined;
    case 'literal': {
      const text = String(coerce(value, { kind: 'str' }));
      if (type.values.includes(text)) return value;
      return type.values.find((allowed) => allowed.toLowerCase() === text.toLowerCase());
    }
    case 'union': {
      const fits: unknown[] = type.options
        .map((option) => coerce(value, option))
        .filter((fit) => fit !== undefined);
      return fits.includes(value) ? value : fits[0];
    }
    case 'list': {
      const items = typeof value === 'string' ? [value] : value;
      if (!Array.isArray(items)) return undefined;
      const coerced = items.map((item) => coerce(item, type.of));
      return coerced.includes(undefined) ? undefined : coerced;
    }
    case 'dict': {
      if (!isRecord(value)) return undefined;
      const entries = Object.entries(value).map(([key, item]) => [key, coerce(item, type.of)]);
      return entries.some(([, item]) => item === undefined) ? undefined : Object.fromEntries(entries);
    }
  }
}

/** Text stays as it is; anything else becomes JSON. */
export function valueAsText(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}
