import { type FieldType, parseFieldType } from './field-type';

const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** `value` as the declared type, or undefined if it cannot be one without loss. */
export function coerceValue(value: unknown, type: string): unknown {
  return coerce(value, parseFieldType(type) ?? { kind: 'any' });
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
