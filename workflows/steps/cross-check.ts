import { deprecatePatch } from '@temporalio/workflow';
import {
  isWeak,
  REFERENCE_ROLE,
  type CrossCheck,
  type EditedSuite,
  type ReferenceRun,
} from '../../contracts/cross-check';
import { givenTestsOf } from '../../contracts/program';
import { notesOf, together, type ChallengeRun } from './challenge';
import { withGeneratedCases } from './generate-cases';
import {
  codeOrFlaw,
  confirmedStatus,
  decide,
  giveUp,
  lastingFault,
  writeReference,
  type WrittenCode,
} from './references';
import { askAgain, noteRejected, rewriteSuite, type Suite } from './suite';
import { agreesWithAll, confirmsObjections, listed, weighReferences, type Ruling } from './weigh-references';

interface References {
  /** Gives the plain reference of that number, and asks for it the first time. */
  plain(number: number): Promise<WrittenCode>;
  /** Present if the environment generates inputs. */
  fast?: Promise<WrittenCode>;
}

interface Finding extends Ruling {
  /** The suite as it was examined. */
  written: string;
  /** Null if no test was set aside and no mutants were tried. */
  edited: Exclude<EditedSuite, { fault: string }> | null;
  reference: string;
  examples: string;
}

/**
 * The suite from `prepareSuite`, checked against solutions that `reference_solver` writes from the statement alone,
 * and with generated cases if the environment has the roles for those. A given suite, or one of an environment whose
 * `agents` do not list `reference_solver`, stays as it is.
 */
export function crossCheck(
  run: ChallengeRun,
  problem: string,
  prepareSuite: () => Promise<Suite>,
): Promise<Suite> {
  const isChecked = run.config.agents.includes(REFERENCE_ROLE) && givenTestsOf(run.request) === null;
  const asked: Promise<WrittenCode>[] = [];
  const plain: References['plain'] = (number) => (asked[number] ??= askForReference(run, problem, number));
  const checked = (fast: References['fast']): Promise<Suite> =>
    together(prepareSuite(), plain(0)).then(([suite]) =>
      suite.isGiven ? suite : checkSuite(run, suite, { plain, fast }),
    );
  return withGeneratedCases(run, problem, (fast) => (isChecked ? checked(fast) : prepareSuite()));
}

function askForReference(run: ChallengeRun, problem: string, number: number): Promise<WrittenCode> {
  const label = number === 0 ? REFERENCE_ROLE : `${REFERENCE_ROLE}, second opinion`;
  const call = writeReference(run.agents.reference_solver, problem, { label });
  return codeOrFlaw(call, notesOf(run).check.references);
}

async function checkSuite(run: ChallengeRun, suite: Suite, references: References): Promise<Suite> {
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
    deprecatePatch('mutants-after-rewrite');
    // Mutants are tried, because the rewrite may have only dropped the rejected tests.
    found = await examine(run, suite, references, true);
    if (typeof found === 'string' || found.objection !== null) {
      const why = typeof found === 'string' ? found : String(found.objection);
      noteRejected(run, suite, why);
      giveUp(check, 'The suite could not be confirmed, even once rewritten.', why, suite.tests);
    }
  }
  adopt(check, suite, found);
  const stronger = isWeak(check) ? await askForStronger(run, suite, references, found) : null;
  if (stronger) adopt(check, suite, stronger);
  const { bestPassesAll, split } = stronger ?? found;
  if (bestPassesAll) check.status = confirmedStatus(check, isRewritten);
  else {
    const why = `Each test is passed by a reference, but neither passes them all.\n${listed(split)}`;
    decide(check, 'keep', why, suite.tests);
  }
  return suite;
}

/** Runs the suite on one reference, and on a second unless the first passes it. A string says why none could be run. */
async function examine(
  run: ChallengeRun,
  suite: Suite,
  references: References,
  countsMutants = false,
): Promise<Finding | string> {
  const { entry_point, preamble } = run.request;
  const [runs, codes]: [ReferenceRun[], string[]] = [[], []];
  while (runs.length < 2 && !runs.some(agreesWithAll)) {
    const { code: solution, flaw } = await references.plain(runs.length);
    const { firstAttempt } = notesOf(run);
    const { tests, problem: statement } = suite;
    const trial = { solution, tests, statement, entry_point, preamble, attempt: firstAttempt?.solution };
    const label = `run tests on reference ${runs.length + 1}${firstAttempt ? ', and on attempt 1 if that passes' : ''}`;
    const tried: ReferenceRun =
      flaw === null
        ? (await run.inSandbox('tryReference', trial, label)).run
        : { status: 'unusable', reason: flaw };
    if (firstAttempt && tried.status === 'ran') firstAttempt.graded = { tests, verdict: tried.verdict };
    if (tried.status === 'invalid_tests') await rewriteSuite(run, suite, tried.reason);
    else {
      runs.push(tried);
      codes.push(solution);
    }
    if (references.fast && runs.length === 1 && !runs.some(agreesWithAll))
      runs.push(...(await opinionOfFast(run, suite, runs[0]!, await references.fast)));
  }
  const ruling = weighReferences(runs);
  const best = runs[ruling.best];
  if (best?.status !== 'ran') return best?.reason ?? '';
  const reference = codes[ruling.best] ?? '';
  const found = { ...ruling, written: suite.tests, edited: null, reference, examples: best.examples_suite };
  const set_aside = ruling.set_aside.map(({ name }) => name);
  if (ruling.objection !== null || (set_aside.length === 0 && !countsMutants)) return found;

  const { edited } = await run.inSandbox(
    'editSuite',
    { solution: reference, tests: suite.tests, kept: ruling.kept, set_aside, entry_point, preamble },
    'set tests aside and try mutants',
  );
  if (!('fault' in edited)) return { ...found, edited };
  return { ...found, objection: `These tests are wrong. ${edited.fault}\n${listed(ruling.set_aside)}` };
}

/**
 * The fast reference is the second opinion if it confirms the first, which saves a call. It cannot overrule the first,
 * since it takes the opposite choices on purpose.
 */
async function opinionOfFast(
  run: ChallengeRun,
  { tests, problem: statement }: Suite,
  first: ReferenceRun,
  { code: solution, flaw }: WrittenCode,
): Promise<ReferenceRun[]> {
  if (flaw !== null || first.status !== 'ran') return [];
  const { entry_point, preamble } = run.request;
  const trial = { solution, tests, statement, entry_point, preamble };
  const tried = (await run.inSandbox('tryReference', trial, 'run tests on the fast reference')).run;
  if (!confirmsObjections(tried, first)) return [];
  const { references } = notesOf(run).check;
  if (!references.includes(solution)) references.push(solution);
  return [tried];
}

/** Makes the examined suite, less what was set aside, the one that is used. */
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

/** Asks once for more tests, and examines the new suite as the first was. Null unless it is stronger. */
async function askForStronger(
  run: ChallengeRun,
  suite: Suite,
  references: References,
  weak: Finding,
): Promise<Finding | null> {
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
  if (typeof found !== 'string' && found.objection === null && isStronger(found, weak)) return found;
  const why = typeof found === 'string' ? found : (found.objection ?? 'It is no stronger.');
  decide(check, 'drop_new_suite', why, draft.tests);
  return null;
}

/** It catches more mutants, or as many with more tests. */
function isStronger(one: Finding, other: Finding): boolean {
  const caught = ({ edited }: Finding): number => edited?.mutants.caught ?? 0;
  return (caught(one) - caught(other) || one.kept.length - other.kept.length) > 0;
}
