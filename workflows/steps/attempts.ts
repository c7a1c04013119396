import { patched } from '@temporalio/workflow';
import { withGenerated, type GeneratedFailure } from '../../contracts/generated-cases';
import { comparingOf } from '../../contracts/program';
import type { Attempt } from '../../contracts/result';
import type { Reminder, RoleReply, SolutionForm } from '../../contracts/role-call';
import type { Verdict } from '../../contracts/verdict';
import { keepRecordedOrder, notesOf, passed, together, type ChallengeRun } from './challenge';
import { flawOf, showTests, withExtraContext } from './role-inputs';
import { ensureSuiteRuns, requestedSuite, rewriteSuite, settingOf, type Suite } from './suite';

const MOST_ANSWERS_SHOWN = 20;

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
    ({ code }) => (notesOf(run).firstAttempt = { solution: code ?? '' }),
    () => {},
  );
  const [suite, first] = await together(Promise.resolve(prepareSuite()), firstReply);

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
  const last = lastOf(attempts);
  // The analyzer sees no statement, and its prompt speaks of Python.
  const language = run.language ? `The code is a whole program in ${run.language.title}.\n\n` : '';
  return run.agents.test_error_analyzer.interact({
    code_under_test: last.solution_code,
    test_output: language + feedbackOn(last),
  });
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
  const error_feedback = [feedbackOn(last), answersIn(last)].filter(Boolean).join('\n\n');
  // A benchmark's suite may only name its cases, which are kept beside it.
  const { test_data, test_data_ref } = run.request;
  const hasCasesApart = !suite.program && (test_data || test_data_ref) && patched('list-benchmark-cases');
  const cases =
    hasCasesApart &&
    (await run.inSandbox('listCases', { tests: suite.tests, ...settingOf(run) }, 'list the cases')).text;
  const inputs = {
    problem_statement: taskOf(run, problem_statement),
    test_cases: [showTests(suite.tests), cases].filter(Boolean).join('\n\n'),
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
  const subject = isFix ? 'the fix' : `attempt ${about.attempt_num + 1}`;
  const label = `run tests on ${subject}`;
  for (;;) {
    const known = about.attempt_num === 0 ? knownVerdict(run, solution, suite) : undefined;
    const written =
      known ??
      (await (suite.program
        ? run.runProgram(
            { ...suite.program, solution, language: run.language?.name, preamble: run.request.preamble },
            { label },
          )
        : run.runTests({ solution, tests: suite.tests, ...settingOf(run) }, { label })));
    if (written.status === 'invalid_tests') {
      await rewriteSuite(run, suite, written.reason);
      continue;
    }
    const { status, reason, ...verdict } =
      written.status === 'passed' && suite.generated_cases
        ? withGenerated(written, await runGenerated(run, suite, solution, subject))
        : written;
    const attempt: Attempt = {
      problem_num: notesOf(run).number,
      ...about,
      test_cases: suite.tests,
      solution_code: solution,
      success: status === 'passed',
      ...(status === 'failed' && { caught_by: 'written' }),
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

async function runGenerated(
  { inSandbox, language, request: { entry_point, preamble } }: ChallengeRun,
  { generated_cases, program = {} }: Suite,
  solution: string,
  subject: string,
): Promise<GeneratedFailure | null> {
  const attempt = {
    ...comparingOf(program),
    solution,
    generated_cases: generated_cases!,
    language: language?.name,
    entry_point,
    preamble,
  };
  return (await inSandbox('judgeGenerated', attempt, `run generated inputs on ${subject}`)).failure;
}

/** The verdict that the cross-check already has for this solution, unless the suite has changed since. */
function knownVerdict(run: ChallengeRun, solution: string, { tests }: Suite): Verdict | undefined {
  const first = notesOf(run).firstAttempt;
  return first?.solution === solution && first.graded?.tests === tests ? first.graded.verdict : undefined;
}

/** Notes which set-aside tests and wrong examples an attempt passes: it may read the problem as their author did. */
async function runWhatWasLeftOut(run: ChallengeRun, attempt: Attempt): Promise<void> {
  const { check } = notesOf(run);
  const { entry_point, preamble } = run.request;
  for (const tests of check.left_out) {
    const verdict = await run.runTests(
      { solution: attempt.solution_code, tests, entry_point, preamble },
      { label: `run what was set aside on attempt ${attempt.attempt_num + 1}` },
    );
    const isPassed = ({ name }: { name: string }): boolean =>
      verdict.tests.some((test) => test.name === name && test.status === 'passed');
    const names = [...check.set_aside, ...check.wrong_examples].filter(isPassed).map(({ name }) => name);
    check.passed_by_solver = [...new Set([...check.passed_by_solver, ...names])];
    // A wrong answer can match one example by chance, so it has to match them all.
    if (!attempt.success && verdict.status === 'passed' && check.wrong_examples.some(isPassed))
      attempt.misled = true;
  }
}

/** The statement, with the language to use for a program: the statement itself names none. */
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
  // With no code, the tests can only advise renaming a function that is not there.
  if (!attempt.solution_code.trim()) return flaw ?? 'The reply held no code.';
  return flaw ? `${flaw}\n\n${attempt.output}` : attempt.output;
}

/** What the solution returned, for failures of a bare `assert`, whose message does not show it. */
function answersIn({ tests }: Attempt): string {
  return tests
    .filter(({ message, answer }) => message?.split('\n')[0] === 'AssertionError' && answer !== null)
    .slice(0, MOST_ANSWERS_SHOWN)
    .map(({ name, answer }) => `In ${name}, the solution's last call returned ${answer}.`)
    .join('\n');
}
