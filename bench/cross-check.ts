// Simulates how often a verdict is false, with and without the cross-check, and then with and without generated inputs.
// No model is called and no code is run: what a solution answers is drawn at random, and the product's own rules judge it.
import { LARGE_SIZE, SIZES, weighComparisons } from '../activities/grading/generated/choose-inputs';
import type { ReferenceRun } from '../contracts/cross-check';
import { agreesWithAll, weighReferences } from '../workflows/steps/weigh-references';
import { seededRandom } from './support/seeded-random';

const PROBLEMS = 200_000;
const TESTS = 8;
const SOLVER_WRONG = 0.4;
/** The chance that a bug shows in a given test. Every bug shows in at least one. */
const BUG_SHOWS = 0.3;
const RIGHT = 0;
/** Of the bugs that no written test shows, the shares that are rare on any input, and too slow on large ones. The rest are wrong only on large ones. */
const [RARE, SLOW] = [0.5, 0.4];
const RARE_BUG_SHOWS = 0.1;
/** The share of problems whose large inputs are too much for the plain reference. */
const PLAIN_TOO_SLOW = 0.5;
const TIMEOUT = -1;

interface Rates {
  suite: number;
  reference: number;
  /** The chance that a mistake of any role is the problem's trap: one bug, which all who fall for it share. */
  shared: number;
  /** The share of bugs that no written test shows. */
  hidden?: number;
}

/** What a solution answers to each written test and then to each generated input, or what a suite expects. */
type Answers = Answer[];
type Answer = number;

const random = seededRandom(1);
const happens = (chance: number): boolean => random() < chance;
const anyTest = (): number => Math.floor(random() * TESTS);
const RIGHT_ANSWERS: Answers = Array<Answer>(TESTS + SIZES.length).fill(RIGHT);
const newMistake = (): Answer => 1 + random();
const isLarge = (input: number): boolean => SIZES[input - TESTS] >= LARGE_SIZE;

function withBug({ hidden = 0 }: Rates): Answers {
  const wrongWith = (chance: (input: number) => number, answer?: Answer): Answers =>
    RIGHT_ANSWERS.map((right, input) => (happens(chance(input)) ? (answer ?? newMistake()) : right));
  if (happens(hidden)) {
    const kind = random();
    if (kind < RARE) return wrongWith((input) => (input < TESTS ? 0 : RARE_BUG_SHOWS));
    return wrongWith((input) => Number(isLarge(input)), kind < RARE + SLOW ? TIMEOUT : undefined);
  }
  for (;;) {
    const answers = wrongWith(() => BUG_SHOWS);
    if (answers.slice(0, TESTS).some((answer) => answer !== RIGHT)) return answers;
  }
}

interface Solution {
  isRight: boolean;
  answers: Answers;
}

function solution(wrong: number, trap: Answers, rates: Rates): Solution {
  if (!happens(wrong)) return { isRight: true, answers: RIGHT_ANSWERS };
  return { isRight: false, answers: happens(rates.shared) ? trap : withBug(rates) };
}

/** A wrong suite has one or two wrong tests; or, if its writer fell for the trap, expects the trap's answers. */
function suite(trap: Answers, rates: Rates): Answers {
  if (!happens(rates.suite)) return RIGHT_ANSWERS;
  if (happens(rates.shared)) return trap;
  const wrong = happens(0.5) ? [anyTest()] : [anyTest(), anyTest()];
  return RIGHT_ANSWERS.map((right, test) => (wrong.includes(test) ? newMistake() : right));
}

function run(answers: Answers, expected: Answers): ReferenceRun {
  const tests = answers.slice(0, TESTS).map((way, test) => ({
    name: `${test}`,
    agrees: way === expected[test],
    way: `${way}`,
    deed: '',
  }));
  return { status: 'ran', tests, examples: [], examples_suite: '' };
}

/** The verdict on an attempt, and the reference that is best. Null if the problem is invalid. The request for more tests is left out. */
function crossCheck(
  attempt: Answers,
  first: Answers,
  trap: Answers,
  rates: Rates,
): { passes: boolean; plain: Answers } | null {
  const references = [0, 1].map(() => solution(rates.reference, trap, rates).answers);
  for (const expected of [first, suite(trap, rates)]) {
    const runs = references.map((answers) => run(answers, expected));
    const { objection, kept, best } = weighReferences(agreesWithAll(runs[0]) ? runs.slice(0, 1) : runs);
    if (objection === null)
      return { passes: kept.every((test) => attempt[test] === expected[test]), plain: references[best] };
  }
  return null;
}

/** Whether an attempt passes the generated cases. Null if the problem has none. */
function passesGenerated(attempt: Answers, plain: Answers, fast: Answers): boolean | null {
  const isPlainTooSlow = happens(PLAIN_TOO_SLOW);
  const inputs = SIZES.map((_, index) => TESTS + index).filter((input) => fast[input] !== TIMEOUT);
  const { isKept } = weighComparisons(
    inputs.map((input) => {
      if (plain[input] === TIMEOUT || (isPlainTooSlow && isLarge(input))) return 'unfinished';
      return plain[input] === fast[input] ? 'agree' : 'differ';
    }),
    false,
  );
  const kept = inputs.filter((_, index) => isKept[index]);
  return kept.length > 0 ? kept.every((input) => attempt[input] === fast[input]) : null;
}

type Way = 'unchecked' | 'checked' | 'generated';
const percent = (share: number): string => `${(share * 100).toFixed(1)}%`;
const wholePercent = (share: number): string => `${Math.round(share * 100)}%`;

/** The false failures and false passes under two ways of testing, and two shares of the problems. */
function simulate(rates: Rates, ways: Way[]): { errors: string[]; invalid: string; withNone: string } {
  const verdicts = Array.from({ length: PROBLEMS }, () => {
    const trap = withBug(rates);
    const [{ isRight, answers }, expected] = [solution(SOLVER_WRONG, trap, rates), suite(trap, rates)];
    const checked = crossCheck(answers, expected, trap, rates);
    const generated =
      ways.includes('generated') && checked
        ? passesGenerated(answers, checked.plain, solution(rates.reference, trap, rates).answers)
        : null;
    return {
      isRight,
      unchecked: answers.slice(0, TESTS).every((answer, test) => answer === expected[test]),
      checked: checked && checked.passes,
      generated: checked && checked.passes && (generated ?? true),
      hasNone: checked !== null && generated === null,
    };
  });
  const falseShare = (isRight: boolean, way: Way): string => {
    const scored = verdicts.filter((each) => each.isRight === isRight && each[way] !== null);
    return percent(scored.filter((each) => each[way] !== isRight).length / scored.length);
  };
  return {
    errors: [true, false].map((isRight) => ways.map((way) => falseShare(isRight, way)).join(' → ')),
    invalid: percent(verdicts.filter(({ checked }) => checked === null).length / PROBLEMS),
    withNone: percent(verdicts.filter(({ hasNone }) => hasNone).length / PROBLEMS),
  };
}

function printTable(title: string, heads: string[], rows: string[][]): void {
  const lines = [heads, heads.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log([title, '', ...lines, ''].join('\n'));
}

printTable(
  'Without and with the cross-check:',
  ['Wrong suites', 'Wrong references', 'Shared mistakes', 'False failures', 'False passes', 'Invalid'],
  [
    ...[0, 0.25, 0.5, 1].map((shared) => ({ suite: 1 / 3, reference: 0.2, shared })),
    ...[0, 0.5].map((shared) => ({ suite: 0.1, reference: 0.05, shared })),
    ...[0, 0.5].map((shared) => ({ suite: 0.5, reference: 0.4, shared })),
  ].map((rates) => {
    const { errors, invalid } = simulate(rates, ['unchecked', 'checked']);
    return [...[rates.suite, rates.reference, rates.shared].map(wholePercent), ...errors, invalid];
  }),
);

printTable(
  'With the cross-check, and without and with generated inputs:',
  [
    'Bugs that no written test shows',
    'Wrong references',
    'Shared mistakes',
    'False failures',
    'False passes',
    'Problems with none',
  ],
  [
    { hidden: 0, reference: 0.2, shared: 0 },
    ...[0, 0.5].map((shared) => ({ hidden: 0.2, reference: 0.2, shared })),
    ...[0, 0.5].map((shared) => ({ hidden: 0.2, reference: 0.05, shared })),
  ].map((rates) => {
    const { errors, withNone } = simulate({ ...rates, suite: 1 / 3 }, ['checked', 'generated']);
    return [...[rates.hidden, rates.reference, rates.shared].map(wholePercent), ...errors, withNone];
  }),
);
