import type { SetAside } from '../../contracts/cross-check';
import { clipCase, showCases, type Case, type ProgramOutput } from '../../contracts/program';
import { notesOf, UnusableProblem, type ChallengeRun } from './challenge';
import { flawOf, withExtraContext } from './role-inputs';
import { givenSuite, requestedSuite, type Suite } from './suite';

const LEAST_CASES = 3;
const MOST_INPUTS = 100;
const PYTHON = {
  name: 'python',
  title: 'Python 3',
  fences: ['python', 'py', 'python3'],
  sign: '\\b(print|stdout)\\b',
};

/**
 * The request's cases, or else new ones. A role writes only inputs, and an input becomes a case if two references,
 * each written from the statement alone, print the same for it.
 */
export async function writeCases(run: ChallengeRun, problem: string): Promise<Suite> {
  const requested = requestedSuite(run, problem);
  if (requested) return requested;
  const notes = notesOf(run);
  const { check } = notes;
  const [first, ...references] = await Promise.all([
    askForInputs(run, problem),
    askForReference(run, problem, 1),
    askForReference(run, problem, 2),
  ]);
  Object.assign(check, { status: 'unconfirmed', references });
  if (references.includes(''))
    throw new UnusableProblem('program_reference gave no whole program in 2 tries.');

  let found = await agreeOn(run, first, references);
  const isRewritten = found.objection !== null;
  if (found.objection !== null) {
    check.decisions.push({
      decision: 'rewrite',
      reason: found.objection,
      test_cases: showCases(found.cases),
    });
    found = await agreeOn(run, await askForInputs(run, problem, found.objection), references);
  }
  const { cases, set_aside, objection } = found;
  const test_cases = showCases(cases);
  if (objection !== null) {
    check.decisions.push({ decision: 'give_up', reason: objection, test_cases });
    throw new UnusableProblem(`No cases could be confirmed, even with new inputs. ${objection}`);
  }
  const reason = `Both references print the same for ${cases.length} of ${cases.length + set_aside.length} inputs.`;
  check.decisions.push({ decision: set_aside.length > 0 ? 'set_aside' : 'keep', reason, test_cases });
  Object.assign(check, {
    status: isRewritten || set_aside.length > 0 ? 'corrected' : 'confirmed',
    set_aside,
    reference: references[0],
  });
  notes.cases = cases;
  return { ...givenSuite(problem, test_cases), program: { cases } };
}

async function askForInputs(run: ChallengeRun, problem: string, feedback?: string): Promise<string[]> {
  const generator = run.agents.input_generator;
  const inputs = { problem_statement: problem };
  const extra = {
    name: 'error_feedback',
    heading: 'Your last inputs could not be used. Write them all again, and mend this:',
    inside: 'problem_statement',
  };
  const { outputs } = await generator.call(
    feedback ? withExtraContext(generator, inputs, { ...extra, value: feedback }) : inputs,
  );
  const texts = [outputs.inputs].flat().filter((each) => typeof each === 'string');
  // Some languages' usual way to read a line needs its end.
  return [...new Set(texts.map((text) => `${text.replace(/\r\n/g, '\n').replace(/\n$/, '')}\n`))].slice(
    0,
    MOST_INPUTS,
  );
}

/** Empty if two tries give no whole program. Half of one may still run. */
async function askForReference(run: ChallengeRun, problem: string, number: number): Promise<string> {
  for (const label of [`program_reference ${number}`, `program_reference ${number}, again`]) {
    const reply = await run.agents.program_reference.call(
      { problem_statement: problem },
      { label, extract: 'solution', form: { program: PYTHON }, fresh: true },
    );
    if (reply.code && !flawOf(reply)) return reply.code;
  }
  return '';
}

const linesOf = (text: string): string =>
  text
    .split('\n')
    .map((line) => line.trimEnd())
    .join('\n')
    .trimEnd();
const deedOf = (result: ProgramOutput): string =>
  'fault' in result ? result.fault : `printed ${JSON.stringify(clipCase(result.output).slice(0, 100))}`;

async function agreeOn(
  run: ChallengeRun,
  inputs: string[],
  references: string[],
): Promise<{ cases: Case[]; set_aside: SetAside[]; objection: string | null }> {
  const [ones = [], others = []] = await Promise.all(
    references.map((code, index) =>
      run.runOnInputs(code, inputs, `run reference ${index + 1} on the inputs`),
    ),
  );
  const [cases, set_aside]: [Case[], SetAside[]] = [[], []];
  let disputed = 0;
  inputs.forEach((input, index) => {
    const [one, other] = [ones[index]!, others[index]!];
    const haveAnswered = 'output' in one && 'output' in other;
    if (haveAnswered && linesOf(one.output) === linesOf(other.output))
      return void cases.push({ input, output: one.output });
    disputed += Number(haveAnswered);
    const reason = `For ${JSON.stringify(clipCase(input).slice(0, 200))}, one reference ${deedOf(one)}, and the other ${deedOf(other)}.`;
    set_aside.push({ name: `input_${index + 1}`, reason });
  });
  const listed = set_aside
    .slice(0, 10)
    .map(({ reason }) => `\n- ${reason}`)
    .join('');
  // Without the inputs that they dispute, a wrong reference would pass, and so would any program as wrong.
  if (disputed > cases.length / 4)
    throw new UnusableProblem(
      `The references print different answers for ${disputed} of ${inputs.length} inputs.${listed}`,
    );
  if (cases.length < Math.max(LEAST_CASES, inputs.length / 2))
    return {
      cases,
      set_aside,
      objection: `Only ${cases.length} of ${inputs.length} inputs could be used.${listed}`,
    };
  const isVaried = new Set(cases.map(({ output }) => linesOf(output))).size > 1;
  return { cases, set_aside, objection: isVaried ? null : 'Every input has the same output.' };
}
