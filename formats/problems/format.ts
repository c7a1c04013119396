import { z } from 'zod';
import { ConfigurationError } from '../../contracts/errors';
import { describeIssues } from '../../contracts/schema-issues';
import type { FixedProblem, ProblemNotes } from '../../contracts/study/study';
import type { Fields, FileRecord } from './read-records';

/** Its `id` may be left to the file. */
export type ReadProblem = Omit<FixedProblem, 'id'> & { id?: string; notes?: ProblemNotes };

/** One way to write problems down. */
export interface Format {
  name: string;
  /** True only of a record that can be of no other format. */
  recognises(fields: Fields): boolean;
  /** Throws a `ConfigurationError` that names the field. */
  read(record: FileRecord): ReadProblem;
}

/** The whole file cannot be judged as its authors do, so this is said once. */
export class Unjudgeable extends ConfigurationError {}

export const idSchema = z.union([z.string().min(1), z.number()]).transform(String);

export const hasAll = (fields: Fields, names: string): boolean =>
  names.split(' ').every((name) => name in fields);

export function checked<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  field = '',
): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (!parsed.success)
    throw new ConfigurationError(`${field && `${field}: `}${describeIssues(parsed.error)}`);
  return parsed.data;
}

/** The value of a field that holds JSON as text. */
export function jsonIn<Schema extends z.ZodType>(
  field: string,
  text: string,
  schema: Schema,
): z.output<Schema> {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new ConfigurationError(`${field}: is not valid JSON`);
  }
  return checked(schema, value, field);
}

export const fenced = (code: string): string => `\`\`\`python\n${code.replace(/^\n+|\s+$/g, '')}\n\`\`\``;

/** A suite that leaves the judging to runner/benchmark_cases.py. `cases` is JSON, which only Python parses. */
export function judgedByRules(
  rules: 'evalplus' | 'livecodebench' | 'apps',
  entry_point: string,
  groups: string[],
  cases: string,
): Pick<FixedProblem, 'test_cases' | 'test_data' | 'entry_point'> {
  const tests = groups.map(
    (group) => `def test_${group}():\n    check_benchmark_cases(${entry_point}, "${group}")\n`,
  );
  return { entry_point, test_cases: tests.join('\n\n'), test_data: `{"rules":"${rules}","cases":${cases}}` };
}
