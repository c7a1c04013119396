import type { z } from 'zod';
import { YamlSource } from './yaml-source';

/** Throws a ConfigurationError of lines that read `file:line: field: cause`. */
export function parseYaml<Schema extends z.ZodType>(
  text: string,
  fileName: string,
  schema: Schema,
): z.output<Schema> {
  return new YamlSource(text, fileName).check(schema);
}
