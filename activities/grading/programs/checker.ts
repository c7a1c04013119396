import { LRUCache } from 'lru-cache';
import { createHash } from 'node:crypto';
import type { Case } from '../../../contracts/program';
import { DEFAULT_SANDBOX_LIMITS } from '../../../contracts/verdict';
import { CannotJudge, SandboxError } from '../../sandbox/sandbox-error';
import { checkText, identityOf, withSession, type Grading } from '../grading';
import { describeEnding, readReport } from '../suites/read-report';

/** On a program's output, a checker gets `SPARE_SECONDS` more than ten times what it took on the expected one. */
const [SECONDS_ON_EXPECTED, SPARE_SECONDS, ROOM] = [30, 5, 10];
/** How many times their size the texts may take, once they are split into words. */
const MEMORY_FOR_TEXTS = 40;
const NO_ANSWERS = { nothing: '', nonsense: '?! no answer at all\n#@ (neither is this\n' };

interface Answer {
  /** `unreadable`: it gave no answer, in a way that a malformed output explains. `broken`: the fault is its own. */
  outcome: 'right' | 'wrong' | 'unreadable' | 'broken';
  /** Completes "The checker …". */
  action: string;
  /** Whether it reached a limit. */
  isStuck: boolean;
  cpu_seconds: number;
}

/** The checkers and cases that have been found sound. */
const sound = new LRUCache<string, true>({ max: 500 });

/** Why nothing can be judged by this checker, or null. No program takes part, so none can make itself unscored. */
export async function faultOfChecker(
  grading: Grading,
  checker: string,
  cases: Case[],
): Promise<string | null> {
  checkText('checker', checker);
  const hash = createHash('sha256').update(JSON.stringify([checker, identityOf(grading)]));
  for (const { input, output } of cases) hash.update(JSON.stringify([input, output]));
  const key = hash.digest('base64');
  if (sound.has(key)) return null;

  for (const [index, given] of cases.entries()) {
    const { outcome, action } = await ask(grading, checker, given, given.output, SECONDS_ON_EXPECTED);
    if (outcome !== 'right')
      return `The checker must accept each case's own output. But on the expected output of case_${index + 1}, it ${action}.`;
  }
  for (const [name, output] of Object.entries(NO_ANSWERS)) {
    let answer: Answer | undefined;
    for (const given of cases) {
      answer = await ask(grading, checker, given, output, SPARE_SECONDS);
      if (answer.outcome !== 'right') break;
    }
    if (answer?.outcome === 'broken')
      return `For a program that prints ${name}, the checker ${answer.action}. It must return False.`;
    if (answer?.outcome === 'right')
      return `With this checker, a program that prints ${name} would pass every case.`;
  }
  sound.set(key, true);
  return null;
}

/** For a checker that is sound. */
export async function checkOutput(
  grading: Grading,
  checker: string,
  given: Case,
  output: string,
): Promise<Answer> {
  let answer = await ask(grading, checker, given, output, SPARE_SECONDS);
  if (answer.isStuck) {
    const { cpu_seconds } = await ask(grading, checker, given, given.output, SECONDS_ON_EXPECTED);
    const more = Math.floor(ROOM * cpu_seconds);
    if (more > 0) answer = await ask(grading, checker, given, output, SPARE_SECONDS + more);
  }
  return answer;
}

/** Each question is a fork of a warm runner, in a sandbox of its own, so none leaves anything for the next. */
async function ask(
  grading: Grading,
  checker: string,
  given: Case,
  output: string,
  cpu_seconds: number,
): Promise<Answer> {
  const texts = [given.input, given.output, output];
  const textsMib = texts.reduce((sum, text) => sum + text.length, 0) / 2 ** 20;
  const memory_mib = DEFAULT_SANDBOX_LIMITS.memory_mib + Math.floor(MEMORY_FOR_TEXTS * textsMib);
  const limits = { ...DEFAULT_SANDBOX_LIMITS, cpu_seconds, wall_seconds: 2 * cpu_seconds, memory_mib };
  const report = await withSession({ ...grading, limits }, async (session) =>
    readReport(await session.call('checker', limits, {}, { checker, texts }), session.root),
  );
  if (report.crashed)
    throw new SandboxError(`The sandbox failed: the checker's runner crashed: ${report.crashed}`);
  const [outcome, action] = report.result
    ? (JSON.parse(report.result) as [Answer['outcome'], string])
    : (['unreadable', describeEnding(report, limits).action] as const);
  if (report.need && outcome !== 'right') throw CannotJudge.lacking(report.need);
  return { outcome, action, isStuck: Boolean(report.limit), cpu_seconds: report.cpu_seconds ?? 0 };
}
