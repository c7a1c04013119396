// Simulates how often a verdict is false, with and without the cross-check. No model is called and no code is run:
// what a solution answers is drawn at random, and the product's own rules then judge the suite.
import type { ReferenceRun } from '../contracts/cross-check';
import { agreesWithAll, weighReferences } from '../workflows/steps/weigh-references';
import { seededRandom } from './support/seeded-random';

const PROBLEMS = 200_000;
const TESTS = 8;
const SOLVER_WRONG = 0.4;
/** The chance that a bug shows in a given test. Every bug shows in at least one. */
const BUG_SHOWS = 0.3;
const RIGHT = 'right';

interface Rates {
  suite: number;
  reference: number;
  /** The chance that a mistake of any role is the problem's trap: one bug, which all who fall for it share. */
  shared: number;
}

/** What a solution answers to each input, or what a suite expects. */
type Answers = string[];

const random = seededRandom(1);
const happens = (chance: number): boolean => random() < chance;
const anyTest = (): number => Math.floor(random() * TESTS);
const rightAnswers = (): Answers => Array<string>(TESTS).fill(RIGHT);

function withBug(): Answers {
  const answers = rightAnswers().map((right) => (happens(BUG_SHOWS) ? `${random()}` : right));
  return answers.some((answer) => answer !== RIGHT) ? answers : withBug();
}

function solution(wrong: number, trap: Answers, { shared }: Rates): Answers {
  return !happens(wrong) ? rightAnswers() : happens(shared) ? trap : withBug();
}

/** A wrong suite has one or two wrong tests; or, if its writer fell for the trap, expects the trap's answers. */
function suite(trap: Answers, rates: Rates): Answers {
  if (!happens(rates.suite)) return rightAnswers();
  if (happens(rates.shared)) return trap;
  const wrong = happens(0.5) ? [anyTest()] : [anyTest(), anyTest()];
  return rightAnswers().map((right, test) => (wrong.includes(test) ? `${random()}` : right));
}

function run(answers: Answers, expected: Answers): ReferenceRun {
  const tests = answers.map((way, test) => ({
    name: `${test}`,
    agrees: way === expected[test],
    way,
    deed: '',
  }));
  return { status: 'ran', tests, examples: [], examples_suite: '' };
}

/** The verdict on an attempt, or null if the problem is invalid. The request for more tests is left out. */
function checkedVerdict(attempt: Answers, first: Answers, trap: Answers, rates: Rates): boolean | null {
  const references = [0, 1].map(() => solution(rates.reference, trap, rates));
  for (const expected of [first, suite(trap, rates)]) {
    const runs = references.map((answers) => run(answers, expected));
    const { objection, kept } = weighReferences(agreesWithAll(runs[0]) ? runs.slice(0, 1) : runs);
    if (objection === null) return kept.every((test) => attempt[test] === expected[test]);
  }
  return null;
}

function simulate(rates: Rates): string[] {
  const verdicts = Array.from({ length: PROBLEMS }, () => {
    const trap = withBug();
    const [attempt, expected] = [solution(SOLVER_WRONG, trap, rates), suite(trap, rates)];
    return {
      isRight: attempt.every((answer) => answer === RIGHT),
      unchecked: attempt.every((answer, test) => answer === expected[test]),
      checked: checkedVerdict(attempt, expected, trap, rates),
    };
  });
  const percent = (share: number): string => `${(share * 100).toFixed(1)}%`;
  const falseShare = (isRight: boolean, way: 'unchecked' | 'checked'): string => {
    const scored = verdicts.filter((each) => each.isRight === isRight && each[way] !== null);
    return percent(scored.filter((each) => each[way] !== isRight).length / scored.length);
  };
  return [
    ...[rates.suite, rates.reference, rates.shared].map((share) => `${Math.round(share * 100)}%`),
    ...[true, false].map(
      (isRight) => `${falseShare(isRight, 'unchecked')} → ${falseShare(isRight, 'checked')}`,
    ),
    percent(verdicts.filter(({ checked }) => checked === null).length / PROBLEMS),
  ];
}

const rows = [
  ['Wrong suites', 'Wrong references', 'Shared mistakes', 'False failures', 'False passes', 'Invalid'],
  Array<string>(6).fill('---'),
  ...[0, 0.25, 0.5, 1].map((shared) => simulate({ suite: 1 / 3, reference: 0.2, shared })),
  ...[0, 0.5].map((shared) => simulate({ suite: 0.1, reference: 0.05, shared })),
  ...[0, 0.5].map((shared) => simulate({ suite: 0.5, reference: 0.4, shared })),
];
console.log(rows.map((cells) => `| ${cells.join(' | ')} |`).join('\n'));
