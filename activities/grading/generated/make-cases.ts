import type { GeneratedCases, GeneratedCount } from '../../../contracts/generated-cases';
import { DEFAULT_LANGUAGE } from '../../../contracts/program';
import { CannotJudge } from '../../sandbox/sandbox-error';
import type { Grading } from '../grading';
import { isSameResult } from './compare-answers';
import { choicesIn, findLeeway } from './find-leeway';
import { canBeCompared, findAnswerArgument, resultOf } from './read-answer';
import {
  answerInputs,
  isFault,
  makeInputs,
  type Answer,
  type Fault,
  type Input,
  type Result,
} from './run-inputs';
import { LARGE_SIZE, SIZES, weighComparisons, type Comparison } from './choose-inputs';

const INPUTS_MADE_TWICE = 25;
/** On a large input the plain reference only has to get through its checks of the constraints. */
const PLAIN_SECONDS = 0.5;
const PLAIN_PER_FAST = 3;
/** Each run out of time costs the whole limit, and the inputs after it are larger. */
const MOST_TIMEOUTS = 2;
const LEAST_SHARE_USABLE = 1 / 3;

export interface CaseSources {
  statement: string;
  generator: string;
  /** The two references, in Python. */
  plain: string;
  fast: string;
  /** The written suite. Absent for a program. */
  tests?: string;
  entry_point?: string | null;
  preamble?: string | null;
}

export interface MadeCases {
  count: GeneratedCount;
  /** Absent if none was kept. */
  cases?: GeneratedCases;
}

/** An input, and what each reference made of it. */
interface Trial {
  input: Input;
  fast: Answer;
  plain: Answer | Fault;
}

/** No input can be kept. The message says why. */
class NoCases extends Error {}

/** Generates inputs, and keeps those whose answer the two references establish. */
export async function makeCases(grading: Grading, sources: CaseSources): Promise<MadeCases> {
  let tried = 0;
  try {
    const inputs = await generate(grading, sources);
    tried = inputs.length;
    const { cases, reason } = await chooseCases(grading, sources, inputs);
    const large = cases.inputs.filter(([, size]) => size >= LARGE_SIZE).length;
    return { count: { tried, kept: cases.inputs.length, large, ...(large === 0 && { reason }) }, cases };
  } catch (error) {
    if (!(error instanceof NoCases || error instanceof CannotJudge)) throw error;
    return { count: { tried, kept: 0, large: 0, reason: error.message } };
  }
}

const hasTimedOutEnough = (outcomes: object[]): boolean =>
  outcomes.filter((each) => isFault(each) && each.kind === 'time_limit').length >= MOST_TIMEOUTS;

/** The distinct inputs, smallest first. */
async function generate(grading: Grading, { generator, tests }: CaseSources): Promise<Input[]> {
  const make = (seeds: [number, number][]): Promise<(Input | Fault)[]> =>
    makeInputs(grading, { solution: generator, is_program: tests === undefined }, seeds, hasTimedOutEnough);
  const made = await make(SIZES.map((size, index) => [index + 1, size]));
  const inputs = made.filter((each): each is Input => !isFault(each));
  if (inputs.length < SIZES.length * LEAST_SHARE_USABLE)
    throw new NoCases(`The generator ${made.find(isFault)?.action}.`);

  const sample = inputs.slice(0, INPUTS_MADE_TWICE).reverse();
  const again = await make(sample.map(({ seed, size }) => [seed, size]));
  if (again.some((each, index) => isFault(each) || each.digest !== sample[index]!.digest))
    throw new NoCases('The generator gives different inputs for the same seed.');
  // An input that is repeated stands under the largest size that gave it.
  return inputs.filter(({ digest }, at) => inputs.findLastIndex((other) => other.digest === digest) === at);
}

/** `reason` says why no large input was kept, in case none was. */
async function chooseCases(
  grading: Grading,
  sources: CaseSources,
  inputs: Input[],
): Promise<{ cases: GeneratedCases; reason?: string }> {
  const { generator, plain, fast, tests, statement, entry_point, preamble } = sources;
  const { trials, refusals, answer_in_argument } = await runReferences(grading, sources, inputs);
  if (trials.length < inputs.length * LEAST_SHARE_USABLE)
    throw new NoCases(`The references take only ${trials.length} of ${inputs.length} inputs. ${refusals[0]}`);

  const finished = trials.filter((trial): trial is Trial & { plain: Answer } => !isFault(trial.plain));
  const plainArgument = findAnswerArgument(finished.map((trial) => trial.plain));
  const pairs = finished.map(({ plain, fast }): [Result, Result] => [
    resultOf(plain, plainArgument),
    resultOf(fast, answer_in_argument),
  ]);
  const choices = await choicesIn(grading, statement);
  const written = tests === undefined ? undefined : { solution: plain, tests, entry_point, preamble };
  const leeway = await findLeeway(grading, { pairs, choices, written });

  const differing = new Set<Trial>();
  for (const [index, pair] of pairs.entries())
    if (!(await isSameResult(...pair, leeway))) differing.add(finished[index]!);
  const comparisons = trials.map((trial): Comparison =>
    isFault(trial.plain) ? 'unfinished' : differing.has(trial) ? 'differ' : 'agree',
  );
  const { isKept, objection } = weighComparisons(comparisons, choices.allows_any_answer);
  const kept = trials.filter((_, index) => isKept[index]).map(({ input }) => input);
  if (kept.length === 0) throw new NoCases(objection);

  const hasLarge = trials.some(({ input }) => input.size >= LARGE_SIZE);
  const seeds = kept.map(({ seed, size, digest }): GeneratedCases['inputs'][number] => [seed, size, digest]);
  return {
    cases: { generator, reference: fast, inputs: seeds, ...leeway, answer_in_argument },
    reason: hasLarge ? objection : (refusals.at(-1) ?? 'The generator gave no large input.'),
  };
}

/** The inputs that the fast reference answers and the plain one does not reject, and why each of the others is out. */
async function runReferences(
  grading: Grading,
  { plain, fast, tests, entry_point, preamble }: CaseSources,
  inputs: Input[],
): Promise<{ trials: Trial[]; refusals: string[]; answer_in_argument?: number }> {
  const form = { entry_point, preamble, language: tests === undefined ? DEFAULT_LANGUAGE : null };
  const refusals: [size: number, reason: string][] = [];
  const refuse = (which: string, { size }: Input, action: string): [] => {
    refusals.push([size, `At size ${size}, the ${which} reference ${action}.`]);
    return [];
  };

  const seconds = grading.limits.cpu_seconds / 2;
  const ofFast = await answerInputs(
    grading,
    { ...form, solution: fast },
    { inputs: inputs.map(({ text }) => ({ text, seconds })), isEnough: hasTimedOutEnough },
  );
  const answer_in_argument = findAnswerArgument(ofFast.filter((each): each is Answer => !isFault(each)));
  const answered = ofFast.flatMap((answer, index) => {
    const input = inputs[index]!;
    if (isFault(answer)) return refuse('fast', input, answer.action);
    if (!canBeCompared(resultOf(answer, answer_in_argument)))
      return refuse(
        'fast',
        input,
        'gave an answer that cannot be compared: too long, too deep or no plain value',
      );
    return [{ input, fast: answer }];
  });

  const timed = answered.map(({ input, fast }) => ({
    text: input.text,
    seconds: PLAIN_SECONDS + PLAIN_PER_FAST * fast.seconds,
  }));
  const ofPlain = await answerInputs(
    grading,
    { ...form, solution: plain },
    { inputs: timed, isEnough: () => false, seed: 1 },
  );
  const trials = answered.flatMap((trial, index) => {
    const answer = ofPlain[index]!;
    return isFault(answer) && !isOutOfRoom(answer)
      ? refuse('plain', trial.input, answer.action)
      : [{ ...trial, plain: answer }];
  });
  return {
    trials,
    answer_in_argument,
    refusals: refusals.sort(([a], [b]) => a - b).map(([, reason]) => reason),
  };
}

/** A plain reference may run out of time, memory or stack on an input that is valid. */
function isOutOfRoom({ kind, action, traceback }: Fault): boolean {
  return kind === 'time_limit' || kind === 'memory_limit' || /\bRecursionError\b/.test(action + traceback);
}
