// What the checks of suites and of programs' cases share. A reference is a solution that is written from the
// statement alone, and an expected value counts only once references confirm it.
import type { CrossCheck, SetAside } from '../../contracts/cross-check';
import type { RunErrorKind } from '../../contracts/errors';
import { clipCase, type Case, type ProgramOutput } from '../../contracts/program';
import type { RoleReply, SolutionForm } from '../../contracts/role-call';
import type { Agent } from '../engine/environment';
import { errorOfThrown } from '../engine/typed-errors';
import { UnusableProblem, type ChallengeRun } from './challenge';
import { flawOf } from './role-inputs';

/** The form of a reference for a program, whatever language the solver writes in. */
export const PYTHON_PROGRAM = {
  name: 'python',
  title: 'Python 3',
  fences: ['python', 'py', 'python3'],
  sign: '\\b(print|stdout)\\b',
};

/** A check goes on without the reply after these. Any other fault ends the run, so that a retry can finish it. */
const LASTING_FAULTS: RunErrorKind[] = ['request_refused', 'prompt_too_long', 'bad_reply'];

/** Code with a `flaw` is not run. */
export interface WrittenCode {
  code: string;
  flaw: string | null;
}

/** `codes` gets the code of a reply that arrives. */
export async function codeOrFlaw(call: Promise<RoleReply>, codes: string[] = []): Promise<WrittenCode> {
  try {
    const reply = await call;
    codes.push(reply.code ?? '');
    return { code: reply.code ?? '', flaw: flawOf(reply) };
  } catch (thrown) {
    return { code: '', flaw: lastingFault(thrown) };
  }
}

/** The message of a fault that a retry would not fix. Any other fault is thrown again. */
export function lastingFault(thrown: unknown): string {
  const { kind, message } = errorOfThrown(thrown);
  if (thrown instanceof UnusableProblem || LASTING_FAULTS.includes(kind)) return message;
  throw thrown;
}

/** The call has no history, so that two references do not share a mistake by seeing each other. */
export function writeReference(
  writer: Agent,
  problem: string,
  options: { label: string; form?: SolutionForm },
): Promise<RoleReply> {
  return writer.call({ problem_statement: problem }, { ...options, extract: 'solution', fresh: true });
}

export interface Agreement {
  /** The inputs for which both references print the same. */
  cases: Case[];
  /** The other inputs. */
  set_aside: SetAside[];
  /** How many of those both references answered, with different outputs. */
  disputed: number;
}

/** Runs two reference programs on the same inputs, and compares what they print. */
export async function compareReferences(
  run: ChallengeRun,
  references: string[],
  inputs: string[],
): Promise<Agreement> {
  const runs = await Promise.all(
    references.map((solution, index) =>
      run.inSandbox('runOnInputs', { solution, inputs }, `run reference ${index + 1} on the inputs`),
    ),
  );
  const [ones = [], others = []] = runs.map(({ outputs }) => outputs);
  const agreement: Agreement = { cases: [], set_aside: [], disputed: 0 };
  for (const [index, input] of inputs.entries()) {
    const [one, other] = [ones[index]!, others[index]!];
    const haveAnswered = 'output' in one && 'output' in other;
    if (haveAnswered && trimLines(one.output) === trimLines(other.output)) {
      agreement.cases.push({ input, output: one.output });
      continue;
    }
    if (haveAnswered) agreement.disputed++;
    const reason = `For ${quote(input, 200)}, one reference ${describe(one)}, and the other ${describe(other)}.`;
    agreement.set_aside.push({ name: `input_${index + 1}`, reason });
  }
  return agreement;
}

export function trimLines(text: string): string {
  const lines = text.split('\n').map((line) => line.trimEnd());
  return lines.join('\n').trimEnd();
}

const quote = (text: string, length: number): string => JSON.stringify(clipCase(text).slice(0, length));
const describe = (result: ProgramOutput): string =>
  'fault' in result ? result.fault : `printed ${quote(result.output, 100)}`;

export function decide(
  check: CrossCheck,
  decision: CrossCheck['decisions'][number]['decision'],
  reason: string,
  test_cases: string,
): void {
  check.decisions.push({ decision, reason, test_cases });
}

/** Ends a problem whose tests the references still reject after their one rewrite. */
export function giveUp(check: CrossCheck, summary: string, objection: string, tests: string): never {
  decide(check, 'give_up', objection, tests);
  throw new UnusableProblem(`${summary} ${objection}`);
}

/** The status of tests that a reference passes in full. */
export function confirmedStatus({ set_aside }: CrossCheck, isRewritten: boolean): CrossCheck['status'] {
  return isRewritten || set_aside.length > 0 ? 'corrected' : 'confirmed';
}
