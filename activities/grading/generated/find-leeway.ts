// Finds how a right answer may differ from the references'. Each source of evidence can only add leeway, so a
// mistake here lets a wrong answer pass, and never fails a right one.
import type { Leeway } from '../../../contracts/generated-cases';
import type { SolutionAndTests } from '../../../contracts/verdict';
import type { Grading } from '../grading';
import type { Report } from '../suites/read-report';
import { runJob } from '../suites/run-suite';
import { isFloat, isSameResult } from './compare-answers';
import { itemsOf, parseValue, type Value } from './read-answer';
import type { Result } from './run-inputs';

const DEPTHS = [0, 1, 2];
const LEAST_TOLERANCE = 1e-6;
/** Errors that a suite may accept, largest first. Each is under half a unit of the decimal place before it. */
const ERRORS = [4e-2, 4e-3, 4e-4, 4e-5, 4e-6];
/** A suite that accepts one of those may accept up to the next larger. */
const TOLERANCE_PER_ERROR = 10;
const MOST_ROUNDED_DECIMALS = 6;
const LONGEST_ANSWER_READ = 20_000;

/** What `runner/check/statement.py` reads in a statement. */
export interface Choices {
  allows_any_answer: boolean;
  allows_any_order: boolean;
  asks_for_an_order: boolean;
}

export async function choicesIn(grading: Grading, statement: string): Promise<Choices> {
  return JSON.parse((await runJob(grading, 'statement', { statement })).result ?? '{}') as Choices;
}

export interface Evidence {
  /** The two references' results, for the inputs that both answered. */
  pairs: [Result, Result][];
  choices: Choices;
  /** The plain reference and the written suite. Absent for a program, whose written cases compare exactly. */
  written?: SolutionAndTests;
}

export async function findLeeway(grading: Grading, { pairs, choices, written }: Evidence): Promise<Leeway> {
  const short = shortOnes(pairs);
  const { depths, floats } = survey(short.flat());
  const accepts = written && prober(grading, written);

  const leeway: Leeway = {};
  if (floats.length > 0) {
    leeway.tolerance = LEAST_TOLERANCE;
    for (const add of accepts ? ERRORS.toReversed() : []) {
      if (!(await accepts?.({ add }))) break;
      leeway.tolerance = +(TOLERANCE_PER_ERROR * add).toPrecision(1);
    }
    const decimals = floats.reduce((most, word) => Math.max(most, decimalsOf(word)), 0);
    if (decimals <= MOST_ROUNDED_DECIMALS) leeway.decimals = decimals;
  }

  async function agreeing(any_order: number[]): Promise<number> {
    let count = 0;
    for (const [one, other] of short) if (await isSameResult(one, other, { ...leeway, any_order })) count++;
    return count;
  }
  const most = await agreeing(depths);
  const any_order: number[] = [];
  for (const depth of depths) {
    const isFree =
      (depth === depths[0] && choices.allows_any_order && !choices.asks_for_an_order) ||
      (await agreeing(depths.filter((each) => each !== depth))) < most ||
      (accepts && ((await accepts({ reverse_at: depth })) ?? !choices.asks_for_an_order));
    if (isFree) any_order.push(depth);
  }
  return any_order.length > 0 ? { ...leeway, any_order } : leeway;
}

/** Each pair is compared several times, so only the short ones are read, or else the shortest. */
function shortOnes(pairs: Evidence['pairs']): Evidence['pairs'] {
  const lengthOf = ([one, other]: Result[]): number => Math.max(one!.text.length, other!.text.length);
  const longest = Math.max(LONGEST_ANSWER_READ, Math.min(...pairs.map(lengthOf)));
  return pairs.filter((pair) => lengthOf(pair) <= longest);
}

/** The depths at which the answers have a list or set of several items, and their floats. */
function survey(results: Result[]): { depths: number[]; floats: string[] } {
  const [depths, floats] = [new Set<number>(), [] as string[]];
  function visit(value: Value, depth: number): void {
    if (typeof value === 'string') return void (isFloat(value) && floats.push(value));
    if (!('dict' in value) && itemsOf(value).length > 1) depths.add(depth);
    for (const item of itemsOf(value)) visit(item, depth + 1);
  }
  for (const result of results) visit(parseValue(result) ?? [], 0);
  return { depths: DEPTHS.filter((depth) => depths.has(depth)), floats };
}

function decimalsOf(word: string): number {
  return /e/i.test(word) ? Infinity : word.length - word.indexOf('.') - 1;
}

type Change = { reverse_at: number } | { add: number };

/** Tells whether the written suite still passes once the reference's answers are changed. Null if none was. */
function prober(grading: Grading, written: SolutionAndTests): (change: Change) => Promise<boolean | null> {
  const run = (change: object): Promise<Report> => runJob(grading, 'probe', { ...written, change });
  let unchanged: Promise<Report> | undefined;
  return async (change) => {
    const { tests, touched } = await run(change);
    if (!touched) return null;
    const before = await (unchanged ??= run({}));
    return [...before.tests.values()].every(
      ({ name, status }) => status !== 'passed' || tests.get(name)?.status === 'passed',
    );
  };
}
