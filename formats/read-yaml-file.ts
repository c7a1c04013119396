import type { z } from 'zod';
import { LIMITS } from '../contracts/limits';
import { parseYaml } from './parse-yaml';
import { readTextFile } from './read-text-file';

export async function readYamlFile<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
): Promise<z.output<Schema>> {
  return parseYaml(await readTextFile(path, LIMITS.yamlFileBytes), path, schema);
}
