import { showCases } from '../../contracts/program';
import { notesOf, UnusableProblem, type ChallengeRun } from './challenge';
import { withGeneratedCases } from './generate-cases';
import {
  compareReferences,
  confirmedStatus,
  decide,
  giveUp,
  PYTHON_PROGRAM,
  trimLines,
  writeReference,
  type Agreement,
} from './references';
import { flawOf, withFeedback } from './role-inputs';
import { givenSuite, requestedSuite, type Suite } from './suite';

const LEAST_CASES = 3;
const MOST_INPUTS = 100;

/**
 * The request's cases, or else new ones. A role writes only inputs, and an input becomes a case if two references,
 * each written from the statement alone, print the same for it.
 */
export function writeCases(run: ChallengeRun, problem: string): Promise<Suite> {
  return withGeneratedCases(run, problem, () => writeSmallCases(run, problem));
}

async function writeSmallCases(run: ChallengeRun, problem: string): Promise<Suite> {
  const requested = requestedSuite(run, problem);
  if (requested) return requested;
  const notes = notesOf(run);
  const { check } = notes;
  const [inputs, ...references] = await Promise.all([
    askForInputs(run, problem, null),
    askForReference(run, problem, 1),
    askForReference(run, problem, 2),
  ]);
  Object.assign(check, { status: 'unconfirmed', references });
  if (references.includes(''))
    throw new UnusableProblem('program_reference gave no whole program in 2 tries.');

  let agreement = await compareReferences(run, references, inputs);
  const objection = objectionTo(agreement);
  if (objection !== null) {
    decide(check, 'rewrite', objection, showCases(agreement.cases));
    agreement = await compareReferences(run, references, await askForInputs(run, problem, objection));
    const again = objectionTo(agreement);
    if (again !== null)
      giveUp(check, 'No cases could be confirmed, even with new inputs.', again, showCases(agreement.cases));
  }
  const { cases, set_aside } = agreement;
  const reason = `Both references print the same for ${cases.length} of ${cases.length + set_aside.length} inputs.`;
  decide(check, set_aside.length > 0 ? 'set_aside' : 'keep', reason, showCases(cases));
  Object.assign(check, { set_aside, reference: references[0] });
  check.status = confirmedStatus(check, objection !== null);
  notes.cases = cases;
  return { ...givenSuite(problem, showCases(cases)), program: { cases } };
}

async function askForInputs(run: ChallengeRun, problem: string, feedback: string | null): Promise<string[]> {
  const generator = run.agents.input_generator;
  const heading = 'Your last inputs could not be used. Write them all again, and mend this:';
  const { outputs } = await generator.call(
    withFeedback(generator, { problem_statement: problem }, feedback, heading),
  );
  const texts = [outputs.inputs].flat().filter((each) => typeof each === 'string');
  // In some languages, reading a line fails unless it ends in a newline.
  const inputs = texts.map((text) => `${text.replace(/\r\n/g, '\n').replace(/\n$/, '')}\n`);
  return [...new Set(inputs)].slice(0, MOST_INPUTS);
}

/** Empty if two tries give no whole program. One that was cut off is refused, since it might still run. */
async function askForReference(run: ChallengeRun, problem: string, number: number): Promise<string> {
  for (const label of [`program_reference ${number}`, `program_reference ${number}, again`]) {
    const reply = await writeReference(run.agents.program_reference, problem, {
      label,
      form: { program: PYTHON_PROGRAM },
    });
    if (reply.code && !flawOf(reply)) return reply.code;
  }
  return '';
}

/** Why new inputs are needed, or null. Throws if the references differ too often for new inputs to help. */
function objectionTo({ cases, set_aside, disputed }: Agreement): string | null {
  const total = cases.length + set_aside.length;
  const listed = set_aside
    .slice(0, 10)
    .map(({ reason }) => `\n- ${reason}`)
    .join('');
  // Leaving out the disputed inputs would let a wrong reference pass, and any program with the same mistake.
  if (disputed > cases.length / 4)
    throw new UnusableProblem(
      `The references print different answers for ${disputed} of ${total} inputs.${listed}`,
    );
  if (cases.length < Math.max(LEAST_CASES, total / 2))
    return `Only ${cases.length} of ${total} inputs could be used.${listed}`;
  const isVaried = new Set(cases.map(({ output }) => trimLines(output))).size > 1;
  return isVaried ? null : 'Every input has the same output.';
}
