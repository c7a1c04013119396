import { groupBy, sum } from '../contracts/collections';
import { digestOf } from '../contracts/digest';
import { GENERATED_TEST } from '../contracts/generated-cases';
import type { Entry } from '../contracts/read-trail';
import type { TestRow } from '../contracts/verdict';
import type { Flattened } from './flatten-result';
import type { SuspectTest } from './summary';

/** How many models must agree against a test, by the reference that passes it. */
const LEAST_MODELS = { none: 2, generated: 2, given: 3 };

// These bound what is kept of a problem, however often it is tried.
const MOST_ANSWERS_OF_AN_ATTEMPT = 20;
const MOST_ANSWERS_OF_A_MODEL = 4;
const KEY_CHARACTERS = 64;

/** A verdict cuts an answer at this length, and a repr leaves out items with three dots. */
const ANSWER_CHARACTERS = 200;

/** Once a test or a problem has been passed, nothing can make it suspect again. */
const CLEARED = null;

/** One model's attempts that gave one answer to one test. */
interface Vote {
  key: string;
  model: string;
  voice: string;
  evaluation_id: string;
  attempts: number;
  /** Whether one of them passed at least half of the other tests. */
  isFromWorkingCode: boolean;
  /** Kept only once another model agrees, since most wrong answers stay alone. */
  text: Pick<SuspectTest, 'answer' | 'message'> | null;
}

interface Problem extends Pick<SuspectTest, 'problem_id' | 'reference'> {
  tests: Map<string, Vote[] | typeof CLEARED>;
}

type Answered = TestRow & { answer: string };

/** Finds the tests that several models fail with the same answer. docs/statistics.md gives the rule. */
export class SuspectFinder {
  private readonly problems = new Map<string, Problem | typeof CLEARED>();

  add(part: Flattened): void {
    const { outcome, problem_key, problem_id } = part.evaluation;
    if (outcome === 'passed') this.problems.set(problem_key, CLEARED);
    const known = this.problems.get(problem_key);
    if (known === CLEARED || outcome === 'invalid') return;
    const problem: Problem = known ?? { problem_id, reference: null, tests: new Map() };
    this.problems.set(problem_key, problem);
    if (part.reference && problem.reference !== 'given')
      problem.reference = typeof part.reference === 'string' ? 'generated' : 'given';

    // A suite that was rewritten may have kept its names, and is another suite all the same.
    const suite = part.problem?.test_cases;
    for (const entry of part.trail)
      if (!suite || !entry.test_cases || entry.test_cases === suite) addAttempt(problem, rowsOf(entry), part);
  }

  suspects(): SuspectTest[] {
    return [...this.problems].flatMap(([key, problem]) => (problem ? suspectsIn(problem, key) : []));
  }
}

function addAttempt({ tests }: Problem, rows: TestRow[], { evaluation, voice }: Flattened): void {
  const passed = rows.filter(({ status }) => status === 'passed');
  const answered = rows.filter(
    (row): row is Answered => row.status !== 'passed' && typeof row.answer === 'string',
  );
  if (isStub(answered, passed.length)) return;
  // Code that fails most tests can pass a wrong one by chance.
  if (passed.length > rows.length / 2) for (const { name } of passed) tests.set(name, CLEARED);

  const { id: evaluation_id, model, language } = evaluation;
  for (const row of answered.slice(0, MOST_ANSWERS_OF_AN_ATTEMPT)) {
    if (tests.get(row.name) === CLEARED) continue;
    const votes = tests.get(row.name) ?? [];
    const key = keyOf(row, language !== null);
    const own = votes.filter((each) => each.model === model && each.voice === voice);
    let vote = own.find((each) => each.key === key);
    if (!vote) {
      if (own.length >= MOST_ANSWERS_OF_A_MODEL) continue;
      const isShared = votes.some((each) => each.key === key);
      const text = isShared ? { answer: row.answer, message: textOrNull(row.message) } : null;
      vote = { key, model, voice, evaluation_id, attempts: 0, isFromWorkingCode: false, text };
      tests.set(row.name, [...votes, vote]);
    }
    vote.attempts++;
    vote.isFromWorkingCode ||= passed.length >= (rows.length - 1) / 2;
  }
}

const textOrNull = (value: unknown): string | null => (typeof value === 'string' ? value : null);

/** A guess at `is_constant`, for a run that was cut short or was stored without it. */
function isStub(answered: Answered[], passed: number): boolean {
  const [first] = answered;
  if (!first || answered.some(({ answer }) => answer !== first.answer)) return false;
  return answered.length > 1
    ? answered.length >= passed
    : passed === 0 && ['None', ''].includes(first.answer);
}

/** Equal for equal answers to the same check. The part of one that was left out can show in what the test said of it. */
function keyOf({ answer, message, failed_at }: Answered, isProgram: boolean): string {
  const isShortened = answer.length >= ANSWER_CHARACTERS || answer.includes('...');
  const whole = (isProgram ? answer.split(/\s+/).join(' ') : answer) + (isShortened ? `\n${message}` : '');
  // An older row does not say where it failed, but its message often shows it.
  const key = isProgram ? whole : `${failed_at ?? message}\n${whole}`;
  return key.length > KEY_CHARACTERS ? digestOf(key) : key;
}

/** For each test, the answer that the most models gave, if those are enough. */
function suspectsIn({ problem_id, reference, tests }: Problem, problem_key: string): SuspectTest[] {
  const voicesIn = (votes: Vote[]): number =>
    new Set(votes.flatMap(({ voice, isFromWorkingCode }) => (isFromWorkingCode || !reference ? voice : [])))
      .size;
  return [...tests].flatMap(([test, votes]) => {
    const [agreeing] = [...groupBy(votes ?? [], ({ key }) => key).values()]
      .filter((group) => voicesIn(group) >= LEAST_MODELS[reference ?? 'none'])
      .sort((a, b) => voicesIn(b) - voicesIn(a));
    if (!agreeing) return [];
    return {
      problem_key,
      problem_id,
      evaluation_id: agreeing[0]!.evaluation_id,
      test,
      ...agreeing[1]!.text!,
      attempts: sum(agreeing, ({ attempts }) => attempts),
      models: [...new Set(agreeing.map(({ model }) => model))],
      reference,
    };
  });
}

/** The written tests that were not skipped. The row for generated inputs stands for another input in each attempt. */
function rowsOf({ tests, failure_kind, is_constant }: Entry): TestRow[] {
  if (!Array.isArray(tests) || failure_kind === 'tampering' || is_constant === true) return [];
  return (tests as (Partial<TestRow> | null)[]).filter(
    (row): row is TestRow =>
      typeof row?.name === 'string' &&
      typeof row.status === 'string' &&
      row.status !== 'skipped' &&
      row.name !== GENERATED_TEST,
  );
}
