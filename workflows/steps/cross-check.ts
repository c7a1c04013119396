import { patched } from '@temporalio/workflow';
import {
  isWeak,
  REFERENCE_ROLE,
  type CrossCheck,
  type EditedSuite,
  type ReferenceRun,
} from '../../contracts/cross-check';
import type { RunErrorKind } from '../../contracts/errors';
import { givenTestsOf } from '../../contracts/program';
import type { Attempt } from '../../contracts/result';
import { errorOfThrown } from '../engine/error-of-thrown';
import { notesOf, UnusableProblem, type ChallengeRun } from './challenge';
import { flawOf } from './role-inputs';
import { askAgain, noteRejected, rewriteSuite, type Suite } from './suite';
import { agreesWithAll, listed, weighReferences, type Ruling } from './weigh-references';

/** Asking again later would not help with these. Any other fault ends the run, so that a retry can finish the check. */
const LASTING_FAULTS: RunErrorKind[] = ['request_refused', 'prompt_too_long', 'bad_reply'];

type Reference = { code: string } | { flaw: string };
/** Gives the reference of that number, and asks for it the first time. */
type References = (number: number) => Promise<Reference>;

interface Finding extends Ruling {
  written: string;
  /** Null if no test was set aside and none was asked for. */
  edited: Exclude<EditedSuite, { fault: string }> | null;
  reference: string;
  examples: string;
}

/**
 * The suite from `prepareSuite`, checked against solutions that `reference_solver` writes from the statement alone.
 * A given suite, or one of an environment whose `agents` do not list that role, stays as it is.
 */
export function crossCheck(
  run: ChallengeRun,
  problem: string,
  prepareSuite: () => Promise<Suite>,
): Promise<Suite> {
  if (!run.config.agents.includes(REFERENCE_ROLE) || givenTestsOf(run.request) !== null)
    return prepareSuite();
  const asked: Promise<Reference>[] = [];
  const references: References = (number) => (asked[number] ??= askForReference(run, problem, number));
  const prepared = prepareSuite().catch(async (error: unknown) => {
    // The call is paid for either way, so let it arrive and be counted.
    if (error instanceof UnusableProblem) await references(0);
    throw error;
  });
  return Promise.all([prepared, references(0)]).then(([suite]) =>
    suite.isGiven ? suite : settle(run, suite, references),
  );
}

async function askForReference(run: ChallengeRun, problem: string, number: number): Promise<Reference> {
  const label = number === 0 ? REFERENCE_ROLE : `${REFERENCE_ROLE}, second opinion`;
  try {
    const reply = await run.agents.reference_solver.call(
      { problem_statement: problem },
      { label, extract: 'solution', fresh: true },
    );
    const [code, flaw] = [reply.code ?? '', flawOf(reply)];
    notesOf(run).check.references.push(code);
    return flaw ? { flaw } : { code };
  } catch (thrown) {
    return { flaw: lastingFault(thrown) };
  }
}

function lastingFault(thrown: unknown): string {
  const { kind, message } = errorOfThrown(thrown);
  if (thrown instanceof UnusableProblem || LASTING_FAULTS.includes(kind)) return message;
  throw thrown;
}

async function settle(run: ChallengeRun, suite: Suite, references: References): Promise<Suite> {
  const { check } = notesOf(run);
  check.status = 'unconfirmed';
  let found = await examine(run, suite, references);
  if (typeof found === 'string') {
    decide(check, 'keep', `No reference could be run. ${found}`, suite.tests);
    return suite;
  }
  const isRewritten = found.objection !== null;
  if (found.objection !== null) {
    decide(check, 'rewrite', found.objection, suite.tests);
    noteRejected(run, suite, found.objection);
    await askAgain(run, suite, {
      why: 'Some tests of your last suite seem wrong',
      feedback: found.objection,
      label: 'correction',
    });
    // A rewrite may do no more than drop the tests that were objected to.
    found = await examine(run, suite, references, patched('mutants-after-rewrite'));
    if (typeof found === 'string' || found.objection !== null) {
      const why = typeof found === 'string' ? found : String(found.objection);
      decide(check, 'give_up', why, suite.tests);
      noteRejected(run, suite, why);
      throw new UnusableProblem(`The suite could not be confirmed, even once rewritten. ${why}`);
    }
  }
  adopt(check, suite, found);
  if (isWeak(check)) found = await strengthen(run, suite, references, found);
  if (found.bestPassesAll)
    check.status = isRewritten || check.set_aside.length > 0 ? 'corrected' : 'confirmed';
  else {
    const why = `Each test is passed by a reference, but neither passes them all.\n${listed(found.split)}`;
    decide(check, 'keep', why, suite.tests);
  }
  return suite;
}

/** What the references make of the suite; or why none of them can be run. */
async function examine(
  run: ChallengeRun,
  suite: Suite,
  references: References,
  countsMutants = false,
): Promise<Finding | string> {
  const { entry_point, preamble } = run.request;
  const [runs, codes]: [ReferenceRun[], string[]] = [[], []];
  while (runs.length < 2 && !runs.some(agreesWithAll)) {
    const reference = await references(runs.length);
    const solution = 'code' in reference ? reference.code : '';
    const { early } = notesOf(run);
    const tried: ReferenceRun =
      'flaw' in reference
        ? { status: 'unusable', reason: reference.flaw }
        : await run.tryReference(
            {
              solution,
              tests: suite.tests,
              statement: suite.problem,
              entry_point,
              preamble,
              attempt: early?.solution,
            },
            `run tests on reference ${runs.length + 1}${early ? ', and on attempt 1 if that passes' : ''}`,
          );
    if (early && tried.status === 'ran') Object.assign(early, { tests: suite.tests, verdict: tried.verdict });
    if (tried.status === 'invalid_tests') await rewriteSuite(run, suite, tried.reason);
    else {
      runs.push(tried);
      codes.push(solution);
    }
  }
  const ruling = weighReferences(runs);
  const best = runs[ruling.best];
  if (best?.status !== 'ran') return best?.reason ?? '';
  const reference = codes[ruling.best] ?? '';
  const found = { ...ruling, written: suite.tests, edited: null, reference, examples: best.examples_suite };
  const set_aside = ruling.set_aside.map(({ name }) => name);
  if (ruling.objection !== null || (set_aside.length === 0 && !countsMutants)) return found;

  const edited = await run.editSuite(
    { solution: reference, tests: suite.tests, kept: ruling.kept, set_aside, entry_point, preamble },
    'set tests aside and try mutants',
  );
  if (!('fault' in edited)) return { ...found, edited };
  return { ...found, objection: `These tests are wrong. ${edited.fault}\n${listed(ruling.set_aside)}` };
}

function adopt(check: CrossCheck, suite: Suite, found: Finding): void {
  const { edited, set_aside, written } = found;
  if (edited && set_aside.length > 0) {
    decide(check, 'set_aside', listed(set_aside), written);
    check.set_aside.push(
      ...set_aside.filter(({ name }) => !check.set_aside.some((known) => known.name === name)),
    );
    check.left_out.push(edited.set_aside);
  } else if (found.bestPassesAll) decide(check, 'keep', 'A reference passes every test.', written);
  if (found.wrong_examples.length > 0 && check.wrong_examples.length === 0) {
    check.wrong_examples = found.wrong_examples;
    check.left_out.push(found.examples);
  }
  suite.tests = edited?.kept ?? written;
  check.mutants = edited?.mutants ?? null;
  check.reference = found.bestPassesAll ? found.reference : null;
}

/**
 * Asks once for more tests. The new suite is checked as the first was, and is used only if it is stronger.
 * Gives the finding on the suite that is used.
 */
async function strengthen(
  run: ChallengeRun,
  suite: Suite,
  references: References,
  weak: Finding,
): Promise<Finding> {
  const { check } = notesOf(run);
  const missed = (weak.edited?.missed ?? []).map((change) => `- ${change}`).join('\n');
  const keep =
    weak.set_aside.length > 0
      ? `Leave out these tests, which are wrong:\n${listed(weak.set_aside)}\nKeep the others`
      : 'Keep its tests';
  const feedback = `${keep}, and add more. They miss such slips in a right solution as:\n${missed}`;
  decide(check, 'ask_for_more', feedback, suite.tests);
  const draft = { ...suite };
  const found = await askAgain(run, draft, {
    why: 'Your last suite needs more tests',
    feedback,
    label: 'more tests',
  })
    .then(() => examine(run, draft, references, true))
    .catch(lastingFault);
  if (typeof found === 'string') {
    decide(check, 'drop_new_suite', found, draft.tests);
    return weak;
  }
  const gain =
    (found.edited?.mutants.caught ?? 0) - (weak.edited?.mutants.caught ?? 0) ||
    found.kept.length - weak.kept.length;
  const isStronger = found.objection === null && gain > 0;
  if (isStronger) adopt(check, suite, found);
  else decide(check, 'drop_new_suite', found.objection ?? 'It is no stronger.', draft.tests);
  return isStronger ? found : weak;
}

function decide(
  check: CrossCheck,
  decision: CrossCheck['decisions'][number]['decision'],
  reason: string,
  test_cases: string,
): void {
  check.decisions.push({ decision, reason, test_cases });
}

/** A solver that passes what was left out may have read the problem as its author did, so a reader is told. */
export async function runWhatWasLeftOut(run: ChallengeRun, attempt: Attempt): Promise<void> {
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
