import { isRecord } from '../../../contracts/json';
import { YamlSource } from '../../../formats/yaml-source';
import { coerceValue, parseFieldType } from './field-type';
import { simplifyName } from './split-sections';

/** The typed value that a model meant by `text`, or undefined. */
export function readValue(text: string, type: string): unknown {
  const parsed = parseFieldType(type);
  if (parsed?.kind === 'str') return text;
  const bare = /^```\w*\r?\n([^]*)\n```$/.exec(text.trim())?.[1]?.trim() ?? text.trim();
  if (/^(none|null)$/i.test(bare) && coerceValue(null, type) === null) return null;
  const kinds = (parsed?.kind === 'union' ? parsed.options : [parsed]).map((option) => option?.kind);
  const readings: unknown[] = [];
  if (/^[[{]/.test(bare)) {
    const structure = readStructure(bare);
    if (structure === undefined && !kinds.includes('str') && !kinds.includes('any')) return undefined;
    if (structure !== undefined && !kinds.includes('str')) return coerceValue(structure, type);
    readings.push(structure);
  }
  if (kinds.includes('dict')) readings.push(readStructure(bare));
  if (kinds.includes('list')) readings.push(readItems(bare));
  // A short value is often decorated, or followed by an explanation on later lines.
  const firstLine = bare.split('\n', 1)[0]!.trim();
  readings.push(bare, firstLine.replace(/^[*`"']{1,4}|[*`"'.,]{1,4}$/g, ''));
  return readings.map((reading) => coerceValue(reading, type)).find((value) => value !== undefined);
}

/** The fields of a JSON object in `text` that has one of `names`, by simplified name. */
export function readJsonFields(text: string, names: string[]): Map<string, unknown> {
  const fenced = /```(?:json)?\s?\s?(\{[^]*?\})\s{0,40}```/y;
  fenced.lastIndex = Math.max(text.indexOf('```json'), 0);
  const candidates = [text.slice(text.indexOf('{'), text.lastIndexOf('}') + 1), fenced.exec(text)?.[1] ?? ''];
  for (const candidate of candidates) {
    const value = candidate.startsWith('{') ? readStructure(candidate) : undefined;
    if (!isRecord(value)) continue;
    const fields = new Map(Object.entries(value).map(([name, item]) => [simplifyName(name), item]));
    if (names.some((name) => fields.has(simplifyName(name)))) return fields;
  }
  return new Map();
}

/** JSON, else YAML, which also reads single quotes, `True` and trailing commas. */
function readStructure(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    // Throws on nesting too deep to be stored later.
    JSON.stringify(value);
    return value;
  } catch {
    // YAML would fold the line breaks of a quoted text, which would change any code in it.
    if (text.split('\n').some((line) => line.replace(/\\./g, '').split('"').length % 2 === 0))
      return undefined;
    try {
      return new YamlSource(text, 'reply').value;
    } catch {
      return undefined;
    }
  }
}

function readItems(text: string): string[] {
  const bullet = /^(?:[-*•]|\d+[.)]) +/;
  const lines = text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  if (lines.length === 1 && !bullet.test(text)) return text.split(',').map((item) => item.trim());
  return lines.map((line) => line.replace(bullet, ''));
}
