import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import { z } from 'zod';
import { checkLimits } from '../../activities/sandbox/check-input';
import { Sandbox } from '../../activities/sandbox/sandbox';
import { SandboxError } from '../../activities/sandbox/sandbox-error';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import type { SandboxLimits, Verdict } from '../../contracts/verdict';
import { readJsonLines, type JsonLine } from '../../formats/read-json-lines';
import { findProgram } from '../../workers/programs/find-program';

const idSchema = z.union([z.string(), z.number()]);
const attemptSchema = z.object({ id: idSchema.nullish(), solution_code: z.string(), test_cases: z.string() });

/** How many lines may be graded ahead of one that is slow. */
const READ_AHEAD = 256;

type Id = z.infer<typeof idSchema> | null;
type Ungraded = { status: 'error'; line: number; reason: string };
type Graded = { exitStatus: number; row: { id: Id } & (Verdict | Ungraded) };

function warn(text: string): void {
  process.stderr.write(`${text.replace(/[^\P{Cc}\n]/gu, ' ')}\n`);
}

function print(row: unknown): Promise<boolean> {
  return new Promise((resolve) =>
    process.stdout.write(`${JSON.stringify(row)}\n`, (error) => resolve(!error)),
  );
}

async function gradeLine(
  sandbox: Sandbox,
  limits: SandboxLimits,
  entry: JsonLine<z.infer<typeof attemptSchema>>,
): Promise<Graded> {
  const { line } = entry;
  if ('error' in entry) {
    const id = z.object({ id: idSchema }).safeParse(entry.raw).data?.id ?? null;
    return { exitStatus: 2, row: { id, status: 'error', line, reason: entry.error } };
  }
  const { id = null, solution_code: solution, test_cases: tests } = entry.value;
  const grade = () => sandbox.runTests({ solution, tests }, limits);
  try {
    const verdict = await grade().catch((error) =>
      error instanceof SandboxError ? grade() : Promise.reject(error),
    );
    return { exitStatus: 0, row: { id, ...verdict } };
  } catch (error) {
    return { exitStatus: 1, row: { id, status: 'error', line, reason: `line ${line}: ${messageOf(error)}` } };
  }
}

async function gradeFile(file: string, sandbox: Sandbox, limits: SandboxLimits): Promise<number> {
  const limit = pLimit(availableParallelism());
  const counts = { passed: 0, failed: 0, invalid_tests: 0, error: 0 };
  const statuses = new Set<number>();
  const backlog: Promise<void>[] = [];
  let isRead = true;
  const report = async (grading: Promise<Graded | null>, earlier?: Promise<void>) => {
    await earlier;
    const graded = await grading;
    if (!graded) return;
    statuses.add(graded.exitStatus);
    counts[graded.row.status]++;
    if (graded.row.status === 'error') warn(graded.row.reason);
    isRead &&= await print(graded.row);
  };
  try {
    for await (const entry of readJsonLines(file, attemptSchema)) {
      if (!isRead) break;
      const grading = limit(async () => (isRead ? gradeLine(sandbox, limits, entry) : null));
      backlog.push(report(grading, backlog.at(-1)));
      if (backlog.length > READ_AHEAD) await backlog.shift();
    }
  } finally {
    await backlog.at(-1);
  }
  if (!isRead) return 1;
  const ungraded = counts.error ? `, ${counts.error} not graded` : '';
  warn(
    `${counts.passed} passed, ${counts.failed} failed, ${counts.invalid_tests} with invalid tests${ungraded}.`,
  );
  return statuses.has(1) ? 1 : Math.max(0, ...statuses);
}

/** Prints a verdict for each line of `file`, in order, and returns the exit status. */
export async function gradeCommand(
  file: string,
  options: { sandbox: boolean; limits: Partial<SandboxLimits> },
): Promise<number> {
  const sandbox = new Sandbox({ findBwrap: () => findProgram('bwrap', warn), unsafe: !options.sandbox });
  // `print` hears of a closed pipe through its callback.
  const ignore = () => undefined;
  process.stdout.on('error', ignore);
  try {
    const limits = checkLimits(options.limits);
    if (!options.sandbox) warn('No sandbox: the code runs on this machine, with your permissions.');
    const health = await sandbox.health();
    if (!health.ok) throw new SandboxError(health.detail);
    return await gradeFile(file, sandbox, limits);
  } catch (error) {
    warn(messageOf(error));
    return error instanceof ConfigurationError ? 2 : 1;
  } finally {
    await sandbox.close();
    process.stdout.off('error', ignore);
  }
}
