import type { Attempt } from '../../contracts/result';
import type { Reminder, RoleReply, SolutionForm } from '../../contracts/role-call';
import { shorten } from '../../contracts/run-headline';
import { keepRecordedOrder, notesOf, passed, UnusableProblem, type ChallengeRun } from './challenge';
import { runWhatWasLeftOut } from './cross-check';
import { flawOf, withExtraContext } from './role-inputs';
import { ensureSuiteRuns, requestedSuite, rewriteSuite, settingOf, type Suite } from './suite';

/** A benchmark's suite can be longer than any model's context. */
const MOST_TEST_CHARACTERS = 60_000;

/**
 * The solver's attempts: until one passes, or `max_attempts` have failed. The solver never sees the tests, so
 * `prepareSuite` runs while its first attempt is written.
 */
export async function solve(
  run: ChallengeRun,
  problem: string,
  prepareSuite: () => Suite | Promise<Suite>,
): Promise<{ suite: Suite; attempts: Attempt[] }> {
  const { agents, config } = run;
  const attempts: Attempt[] = [];
  const ask = (inputs: Record<string, unknown>, reminder?: Reminder): Promise<RoleReply> =>
    agents.problem_solver.call(inputs, {
      label: `problem_solver, attempt ${attempts.length + 1}`,
      extract: 'solution',
      form: formOf(run),
      reminder,
    });

  notesOf(run).statement ??= problem;
  // A given suite cannot be rewritten, so it is checked before the solver is paid.
  const requested = requestedSuite(run, problem);
  if (requested) await ensureSuiteRuns(run, requested);

  const firstReply = ask({ problem_statement: taskOf(run, problem) });
  firstReply.then(
    ({ code }) => (notesOf(run).early = { solution: code ?? '' }),
    () => {},
  );
  const prepared = Promise.resolve(prepareSuite()).catch(async (error: unknown) => {
    // The solver's call is paid for either way, so let it arrive and be counted.
    if (error instanceof UnusableProblem) await firstReply;
    throw error;
  });
  const [first, suite] = await Promise.all([firstReply, prepared]);

  const attempt = { role: 'problem_solver', problem_statement: problem, test_error_analysis: null } as const;
  attempts.push(await grade(run, suite, first, { ...attempt, attempt_num: 0, error_feedback: null }));
  while (!passed(attempts) && attempts.length < config.max_attempts) {
    await keepRecordedOrder();
    const error_feedback = feedbackOn(lastOf(attempts));
    const reply = await ask(
      { error_feedback },
      { heading: 'The problem, as before:', text: taskOf(run, problem), inside: 'error_feedback' },
    );
    attempts.push(
      await grade(run, suite, reply, { ...attempt, attempt_num: attempts.length, error_feedback }),
    );
  }
  return { suite, attempts };
}

/** Has the analyzer explain why the last attempt failed. */
export function analyseFailure(run: ChallengeRun, attempts: Attempt[]): Promise<string> {
  const { solution_code, output } = lastOf(attempts);
  return run.agents.test_error_analyzer.interact({ code_under_test: solution_code, test_output: output });
}

/** The fixer's one attempt. Unlike the solver it sees the tests, and any `analysis` of the last failure. */
export async function fix(
  run: ChallengeRun,
  suite: Suite,
  attempts: Attempt[],
  analysis: string | null = null,
): Promise<Attempt> {
  const fixer = run.agents.problem_fixer;
  const last = lastOf(attempts);
  last.test_error_analysis = analysis;
  const { problem_statement } = last;
  const error_feedback = feedbackOn(last);
  const inputs = {
    problem_statement: taskOf(run, problem_statement),
    test_cases: shorten(suite.tests, MOST_TEST_CHARACTERS),
    current_solution: last.solution_code,
    error_output: error_feedback,
  };
  const extra = { name: 'error_analysis', heading: 'An analysis of this failure:', inside: 'error_output' };
  const brief = analysis === null ? inputs : withExtraContext(fixer, inputs, { ...extra, value: analysis });
  const reply = await fixer.call(brief, { extract: 'solution', form: formOf(run) });
  return grade(run, suite, reply, {
    role: 'problem_fixer',
    attempt_num: attempts.length,
    problem_statement,
    error_feedback,
    test_error_analysis: analysis,
  });
}

/** Runs the suite on a reply's code, and records the attempt. */
async function grade(
  run: ChallengeRun,
  suite: Suite,
  reply: RoleReply,
  about: Pick<
    Attempt,
    'role' | 'attempt_num' | 'problem_statement' | 'error_feedback' | 'test_error_analysis'
  >,
): Promise<Attempt> {
  const solution = reply.code ?? '';
  const isFix = about.role === 'problem_fixer';
  const label = `run tests on ${isFix ? 'the fix' : `attempt ${about.attempt_num + 1}`}`;
  for (;;) {
    const { early } = notesOf(run);
    const known =
      about.attempt_num === 0 && early?.solution === solution && early.tests === suite.tests
        ? early.verdict
        : undefined;
    const { status, reason, ...verdict } =
      known ??
      (await (suite.program
        ? run.runProgram(
            { ...suite.program, solution, language: run.language?.name, preamble: run.request.preamble },
            { label },
          )
        : run.runTests({ solution, tests: suite.tests, ...settingOf(run) }, { label })));
    if (status === 'invalid_tests') {
      await rewriteSuite(run, suite, reason);
      continue;
    }
    const attempt: Attempt = {
      problem_num: notesOf(run).number,
      ...about,
      test_cases: suite.tests,
      solution_code: solution,
      success: status === 'passed',
      ...verdict,
      fixed_by_problem_fixer: isFix && status === 'passed',
      test_validation: suite.validation,
      reply_flags: reply.flags,
    };
    run.record(attempt);
    if (notesOf(run).check.left_out.length > 0) await runWhatWasLeftOut(run, attempt);
    return attempt;
  }
}

/** The statement, and for a program what to write, since one statement serves every language. */
function taskOf({ language }: ChallengeRun, problem: string): string {
  if (!language) return problem;
  const task = `Write a whole program in ${language.title}, in one file. It reads standard input, and writes its answer to standard output.`;
  return [problem, [task, language.note].filter(Boolean).join(' ')].join('\n\n');
}

function formOf({ language, request: { entry_point, completes } }: ChallengeRun): SolutionForm | undefined {
  if (language) return { program: language };
  return entry_point ? { entry_point, completes } : undefined;
}

function lastOf(attempts: Attempt[]): Attempt {
  const last = attempts.at(-1);
  if (!last) throw new TypeError('There is no attempt yet: call solve first.');
  return last;
}

function feedbackOn(attempt: Attempt): string {
  const flaw = flawOf({ flags: attempt.reply_flags });
  return flaw ? `${flaw}\n\n${attempt.output}` : attempt.output;
}
