import { ConfigurationError } from '../../contracts/errors';
import type { RoleField, RoleTemplate } from '../../contracts/role';
import { coerceValue, valueAsText } from './fields/field-type';
import { sectionHeader } from './fields/split-sections';
import { fillPlaceholders, isPlainReply } from './templates';

const MAX_SHOWN_CHARACTERS = 60;

/** The user message for one call. */
export function renderPrompt(template: RoleTemplate, inputs: Record<string, unknown>): string {
  const values = new Map(template.inputs.map((field) => [field.name, readInput(template, field, inputs)]));
  const parts =
    template.text === undefined
      ? template.inputs.map(
          (field) => `### ${field.name}${aside(field.description)}\n${values.get(field.name)}`,
        )
      : [fillPlaceholders(template.text.trimEnd(), values)];
  return [...parts, describeReply(template)].filter(Boolean).join('\n\n');
}

function readInput(
  template: RoleTemplate,
  { name, type }: RoleField,
  inputs: Record<string, unknown>,
): string {
  const given = Object.hasOwn(inputs, name) ? inputs[name] : undefined;
  // `str` is the default type, so role files leave it on inputs such as `concepts` that arrive as lists.
  const value = type === 'str' && isTextList(given) ? given : coerceValue(given, type);
  if (value !== undefined) return inputAsText(value);
  const cause =
    given === undefined
      ? 'is missing'
      : `must be ${type}, but is ${JSON.stringify(given)?.slice(0, MAX_SHOWN_CHARACTERS)}`;
  throw new ConfigurationError(`The input ${name} of the template ${template.name} ${cause}.`);
}

function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

/** As `valueAsText`, but a list of texts is written out, so that a model reads no escapes. */
function inputAsText(value: unknown): string {
  if (!isTextList(value)) return valueAsText(value);
  if (value.length === 0) return '(none)';
  if (!value.some((item) => /[\n,]/.test(item))) return value.join(', ');
  return value.map((item, index) => `(${index + 1}) ${item}`).join('\n\n');
}

function describeReply(template: RoleTemplate): string {
  const { markers, outputs } = template;
  if (markers) return `Put your answer between ${markers.begin} and ${markers.end}.`;
  if (isPlainReply(template)) {
    const description = outputs[0]?.description.trim();
    return description ? `Your reply: ${description}` : '';
  }
  const sections = outputs.map(
    ({ name, type, description }) =>
      `${sectionHeader(name)}\n<${type === 'str' ? 'text' : `a JSON value of type ${type}`}${aside(description)}>`,
  );
  return [
    'Reply in exactly this layout, with each header on a line of its own and its value below it:',
    ...sections,
  ].join('\n\n');
}

function aside(description: string): string {
  return description.trim() ? ` (${description.trim()})` : '';
}
