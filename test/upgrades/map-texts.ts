import { isUtf8 } from 'node:buffer';

/** A copy of a JSON value with `change` applied to each key and string, those in Temporal's payloads too. */
export function mapTexts<T>(value: T, change: (text: string) => string): T {
  if (typeof value === 'string') return change(value) as T;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, change)) as T;
  if ('metadata' in value && 'data' in value && typeof value.data === 'string') {
    const bytes = Buffer.from(value.data, 'base64');
    return isUtf8(bytes) ? { ...value, data: Buffer.from(change(`${bytes}`)).toString('base64') } : value;
  }
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [change(key), mapTexts(item, change)]),
  ) as T;
}
