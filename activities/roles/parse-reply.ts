import type { RoleField, RoleTemplate } from '../../contracts/role';
import { coerceValue, valueAsText } from './fields/field-type';
import { readJsonFields, readValue } from './fields/read-value';
import { simplifyName, splitAtHeaders, splitSections, trimReply } from './fields/split-sections';
import { stripReasoning } from './strip-reasoning';
import { isPlainReply, markersOf } from './templates';

export interface ParsedReply {
  response: string;
  /** The declared outputs that were found, other than a textual `response`. */
  outputs: Record<string, unknown>;
  /** Which declared outputs were missing or of the wrong type. */
  problem?: string;
}

/** Reads a model's reply as the template's outputs. Never throws: the reply is paid for. */
export function parseReply(template: RoleTemplate, content: string | null, systemPrompt = ''): ParsedReply {
  // A role that asks for such tags wants to read them itself.
  const asked =
    JSON.stringify([systemPrompt, template]).match(/(?<=<)(answer|reasoning|thought)(?=>)/g) ?? [];
  const text = trimReply(stripReasoning(content ?? '', [...markersOf([template]), ...asked]));
  if (template.markers) return { response: betweenMarkers(text, template.markers), outputs: {} };
  if (isPlainReply(template)) return { response: splitAtHeaders(text).get('response') ?? text, outputs: {} };

  const given = findOutputs(text, template.outputs);
  const values = new Map<string, unknown>();
  const problems: string[] = [];
  for (const { name, type } of template.outputs) {
    const raw = given.get(simplifyName(name));
    const value = typeOutput(raw, type);
    if (value !== undefined) values.set(name, value);
    else problems.push(`the output ${name} ${raw === undefined ? 'is missing' : `is not a valid ${type}`}`);
  }
  const main = template.outputs.find(({ name }) => name === 'response') ?? template.outputs[0];
  const response = main && values.has(main.name) ? valueAsText(values.get(main.name)) : text;
  if (typeof values.get('response') === 'string') values.delete('response');
  return {
    response,
    outputs: Object.fromEntries(values),
    ...(problems.length > 0 && { problem: problems.join('; ') }),
  };
}

function findOutputs(text: string, outputs: RoleField[]): Map<string, unknown> {
  const names = outputs.map(({ name }) => simplifyName(name));
  const count = (found: Map<string, unknown>): number => names.filter((name) => found.has(name)).length;
  const sections = splitSections(text, names);
  const fields = readJsonFields(text, names);
  const found =
    count(fields) > count(sections) || (count(fields) > 0 && text.startsWith('{')) ? fields : sections;
  return count(found) === 0 && names.length === 1 && text !== '' ? new Map([[names[0]!, text]]) : found;
}

function typeOutput(raw: unknown, type: string): unknown {
  if (typeof raw === 'string') return readValue(raw, type);
  if (raw === undefined) return coerceValue(null, type);
  return type === 'str' && raw !== null ? valueAsText(raw) : coerceValue(raw, type);
}

function betweenMarkers(text: string, { begin, end }: { begin: string; end: string }): string {
  const answers: { text: string; standsAlone: boolean }[] = [];
  let start = text.indexOf(begin);
  if (start < 0) return trimReply(text.split(end, 1)[0]!) || text;
  while (start >= 0) {
    const stop = text.indexOf(end, start + begin.length);
    const inner = text
      .slice(start + begin.length, stop < 0 ? undefined : stop)
      .split(begin)
      .at(-1)!;
    if (inner.trim()) answers.push({ text: inner, standsAlone: inner.includes('\n') });
    start = stop < 0 ? -1 : text.indexOf(begin, stop + end.length);
  }
  // A sentence may mention both markers; an answer of several lines is not that.
  return trimReply((answers.findLast(({ standsAlone }) => standsAlone) ?? answers.at(-1))?.text ?? '');
}
