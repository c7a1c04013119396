import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { digestOf } from '../contracts/digest';
import { ConfigurationError } from '../contracts/errors';
import { LIMITS } from '../contracts/limits';
import type { RunRequest } from '../contracts/request';
import { conceptSchema } from '../contracts/request-schema';
import type { RunResult } from '../contracts/result';
import { describeIssues } from '../contracts/schema-issues';
import { parseJson } from './parse-json';
import { nonBlankLines } from './read-json-lines';
import { readChunks } from './read-lines';

const count = z.number().nonnegative();
const entries = z.array(z.looseObject({}));

/** What a reader cannot do without. The rest of a result is taken as it comes. */
export const resultSchema = z.looseObject({
  id: z.string(),
  environment: z.string(),
  outcome: z.enum(['passed', 'failed', 'invalid', 'error']),
  started_at: z.string(),
  model: z.string().nullable(),
  request: z.looseObject({ concept: conceptSchema.nullish() }).nullable(),
  study: z.looseObject({ id: z.string(), problem_id: z.string() }).optional(),
  usage: z.looseObject({ calls: count, total_tokens: count, cost: count.nullable() }),
  data_trail: z.array(z.unknown()),
  models: z.looseObject({}),
  calls: entries,
});

/** The results.jsonl that a path names or holds, or null. */
export function resultsFileAt(path: string): string | null {
  const file = statSync(path, { throwIfNoEntry: false })?.isDirectory() ? join(path, 'results.jsonl') : path;
  return existsSync(file) ? file : null;
}

async function* objectsIn(path: string): AsyncGenerator<{ line: number; value: unknown }> {
  for await (const read of nonBlankLines(readChunks(path), path, LIMITS.problemBytes)) {
    if ('error' in read) throw new ConfigurationError(read.error);
    yield { line: read.line, value: parseJson(read.text, `${path}:${read.line}`, '', LIMITS.problemValues) };
  }
}

export async function* readResults(path: string): AsyncGenerator<RunResult> {
  for await (const { line, value } of objectsIn(path)) {
    const { error } = resultSchema.safeParse(value);
    if (error)
      throw new ConfigurationError(
        `${path}:${line}: is not a run's result: ${describeIssues(error, resultSchema)}`,
      );
    yield value as RunResult;
  }
}

/** Finds lines of a file that lies beside results and has their order, by reading on from the last one found. */
export class FileBeside<Line> {
  private readonly path: string;
  private lines?: AsyncGenerator<{ value: unknown }>;
  private last?: Line;
  private turn: Promise<Line | null> = Promise.resolve(null);
  /** Digests of the keys that have been read. Once they are all there, a line that is missing costs no reading. */
  private readonly keys = new Set<string>();
  private hasAllKeys = false;

  constructor(
    resultsPath: string,
    name: string,
    private readonly keyOf: (line: Line) => unknown,
  ) {
    this.path = join(dirname(resultsPath), name);
  }

  find(key: unknown, fits: (line: Line) => boolean = () => true): Promise<Line | null> {
    return (this.turn = this.turn.then(() => this.search(key, fits)));
  }

  private async search(key: unknown, fits: (line: Line) => boolean): Promise<Line | null> {
    const isWanted = (line: Line): boolean => this.keyOf(line) === key && fits(line);
    const mayBeThere = (): boolean => !this.hasAllKeys || this.keys.has(digestOf(String(key)));
    if (this.last && isWanted(this.last)) return this.last;
    for (let pass = 0; pass < 2 && mayBeThere() && existsSync(this.path); pass++) {
      this.lines ??= objectsIn(this.path);
      for (let next; !(next = await this.lines.next()).done;) {
        const line = Object(next.value.value) as Line;
        this.keys.add(digestOf(String(this.keyOf(line))));
        if (isWanted(line)) return (this.last = line);
      }
      [this.lines, this.hasAllKeys] = [undefined, true];
    }
    return null;
  }
}

export function problemsBeside(resultsPath: string): FileBeside<RunRequest> {
  return new FileBeside<RunRequest>(resultsPath, 'problems.jsonl', (line) => line.problem_statement);
}

type Tests = Pick<RunRequest, 'problem_statement' | 'cases' | 'cases_ref' | 'test_data' | 'test_data_ref'>;

/** Gives a problem the cases that its result only names, from the report's problems.jsonl. Null if they are not there. */
export async function withTestsFrom<T extends Tests>(
  problems: FileBeside<RunRequest>,
  problem: T,
): Promise<T | null> {
  const { cases_ref, test_data_ref, ...rest } = problem;
  if (!cases_ref && !test_data_ref) return problem;
  const found = await problems.find(problem.problem_statement, ({ cases, test_data }) =>
    cases_ref
      ? digestOf(JSON.stringify(cases ?? null)) === cases_ref
      : digestOf(test_data ?? '') === test_data_ref,
  );
  return found && ({ ...rest, cases: found.cases, test_data: found.test_data } as T);
}
