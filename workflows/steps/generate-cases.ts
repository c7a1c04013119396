import { REFERENCE_ROLE } from '../../contracts/cross-check';
import { GENERATING_ROLES } from '../../contracts/environments/challenge-roles';
import { givenTestsOf } from '../../contracts/program';
import { notesOf, together, type ChallengeRun } from './challenge';
import { codeOrFlaw, PYTHON_PROGRAM, writeReference, type WrittenCode } from './references';
import type { Suite } from './suite';

const OF_A_PROGRAM =
  'The solution is a whole program, which reads standard input and writes standard output.';

/**
 * The suite from `prepareSuite`, with cases from generated inputs, whose generator and fast reference are written
 * meanwhile. A given suite, or one of an environment whose `agents` do not list both roles, stays as it is.
 */
export function withGeneratedCases(
  run: ChallengeRun,
  problem: string,
  prepareSuite: (fast?: Promise<WrittenCode>) => Promise<Suite>,
): Promise<Suite> {
  const { agents } = run.config;
  if (!GENERATING_ROLES.every((role) => agents.includes(role)) || givenTestsOf(run.request) !== null)
    return prepareSuite();
  if (!run.language && !agents.includes(REFERENCE_ROLE)) {
    noteNone(
      run,
      `The environment's agents do not list ${REFERENCE_ROLE}, whose solution checks the inputs.`,
    );
    return prepareSuite();
  }

  const { stress_generator, fast_reference } = run.agents;
  const statement = run.language ? `${problem}\n\n${OF_A_PROGRAM}` : problem;
  const generator = codeOrFlaw(
    stress_generator.call(
      { problem_statement: statement },
      { extract: 'solution', form: { entry_point: 'generate' } },
    ),
  );
  const form = run.language && { program: PYTHON_PROGRAM };
  const fast = codeOrFlaw(writeReference(fast_reference, statement, { label: 'fast_reference', form }));
  return together(prepareSuite(fast), Promise.all([generator, fast])).then(([suite, codes]) =>
    notesOf(run).check.status === 'unchecked' ? suite : addCases(run, suite, ...codes),
  );
}

async function addCases(
  run: ChallengeRun,
  suite: Suite,
  generator: WrittenCode,
  fast: WrittenCode,
): Promise<Suite> {
  const notes = notesOf(run);
  const { check } = notes;
  const plain = check.reference ?? check.references[0] ?? '';
  const codes = {
    stress_generator: generator,
    fast_reference: fast,
    'The plain reference': { code: plain, flaw: null },
  };
  for (const [writer, { code, flaw }] of Object.entries(codes)) {
    if (flaw === null && code.trim()) continue;
    noteNone(run, `${writer} gave no whole code. ${flaw ?? ''}`.trim());
    return suite;
  }

  const { entry_point, preamble } = run.request;
  const sources = { statement: suite.problem, generator: generator.code, plain, fast: fast.code };
  const { count, cases } = await run.inSandbox(
    'makeCases',
    suite.program ? sources : { ...sources, tests: suite.tests, entry_point, preamble },
    'generate inputs and run the references',
  );
  check.generated = count;
  notes.generated_cases = cases;
  return { ...suite, generated_cases: cases };
}

function noteNone(run: ChallengeRun, reason: string): void {
  notesOf(run).check.generated = { tried: 0, kept: 0, large: 0, reason };
}
