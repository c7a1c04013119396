import type { GeneratedCases, GeneratedFailure } from '../../../contracts/generated-cases';
import { DEFAULT_LANGUAGE, type Comparing } from '../../../contracts/program';
import { CannotJudge } from '../../sandbox/sandbox-error';
import { checkText, type Grading } from '../grading';
import { firstDifference } from '../programs/compare-output';
import { isSameResult } from './compare-answers';
import { resultOf, returnsNothing } from './read-answer';
import {
  answerInputs,
  isFault,
  makeInputs,
  type Answer,
  type Code,
  type Fault,
  type Input,
  type Result,
} from './run-inputs';

/** An input's time limit is this many times the fast reference's CPU time on it, and these seconds more. */
const TIMES_THE_REFERENCE = 20;
const SPARE_SECONDS = 3;
/** The generator and the reference have run before, but perhaps on a faster machine. */
const ROOM_TO_REMAKE = 5;

/** A program's output is also right if its problem's own way of comparing accepts it. */
export interface GeneratedAttempt extends Code, Omit<Comparing, 'checker'> {
  generated_cases: GeneratedCases;
}

interface Case {
  input: Input;
  wanted: Result;
  /** The reference's CPU time. */
  seconds: number;
}

const hasFault = (outcomes: object[]): boolean => outcomes.some(isFault);

/** Runs an attempt on a problem's generated cases, smallest first, until one fails. */
export async function judgeGenerated(
  grading: Grading,
  { generated_cases, ...code }: GeneratedAttempt,
): Promise<{ failure: GeneratedFailure | null }> {
  checkText('solution', code.solution);
  const { answer_in_argument } = generated_cases;
  const cases = await remakeCases(grading, generated_cases, code);
  const subject = code.language ? 'The program' : 'The solution';

  async function failureOf(
    outcome: Answer | Fault,
    { input, wanted }: Case,
    worksInPlace: boolean,
  ): Promise<GeneratedFailure | null> {
    if (isFault(outcome)) return describeFault(subject, input, outcome);
    if (code.language && firstDifference(outcome.returned.text, wanted.text, code) === null) return null;
    // It has passed the written tests, so they let it work in place or not, as it does.
    const results =
      worksInPlace && answer_in_argument === undefined
        ? [...(outcome.arguments ?? []), outcome.returned]
        : new Set([resultOf(outcome, answer_in_argument), outcome.returned]);
    for (const result of results) if (await isSameResult(result, wanted, generated_cases)) return null;
    const [first] = results;
    return describeWrongAnswer(subject, input, worksInPlace ? first! : outcome.returned, wanted);
  }

  let [failure, judged]: [GeneratedFailure | null, number] = [null, 0];
  await answerInputs(grading, code, {
    inputs: cases.map(({ input: { text }, seconds }) => ({
      text,
      seconds: SPARE_SECONDS + TIMES_THE_REFERENCE * seconds,
    })),
    with_arguments: answer_in_argument !== undefined,
    async isEnough(outcomes) {
      const worksInPlace = returnsNothing(outcomes.filter((each): each is Answer => !isFault(each)));
      for (; !failure && judged < outcomes.length; judged++)
        failure = await failureOf(outcomes[judged]!, cases[judged]!, worksInPlace);
      return failure !== null;
    },
  });
  return { failure };
}

/** Makes the inputs and their answers again, with those that can be shown first. Throws unless they are those that the references agreed on. */
export async function remakeCases(
  grading: Grading,
  { generator, reference, inputs: seeds, answer_in_argument }: GeneratedCases,
  { language, entry_point, preamble }: Omit<Code, 'solution'>,
): Promise<Case[]> {
  const { cpu_seconds, wall_seconds } = grading.limits;
  const limits = {
    ...grading.limits,
    cpu_seconds: cpu_seconds * ROOM_TO_REMAKE,
    wall_seconds: wall_seconds * ROOM_TO_REMAKE,
  };
  const cannotRemake = (why: string): never => {
    throw new CannotJudge(
      `The generated cases cannot be made again with Python ${grading.backend.python.version}: ${why}.`,
    );
  };

  const made = await makeInputs(
    { ...grading, limits },
    { solution: generator, is_program: Boolean(language) },
    seeds.map(([seed, size]) => [seed, size]),
    hasFault,
  );
  const inputs = made.map((input, index) => {
    if (isFault(input)) return cannotRemake(`the generator ${input.action}`);
    return input.digest === seeds[index]![2] ? input : cannotRemake(`seed ${input.seed} gives another input`);
  });
  inputs.sort((a, b) => Number(b.is_short) - Number(a.is_short));
  const answers = await answerInputs(
    grading,
    { solution: reference, language: language && DEFAULT_LANGUAGE, entry_point, preamble },
    { inputs: inputs.map(({ text }) => ({ text, seconds: limits.cpu_seconds })), isEnough: hasFault },
  );
  return answers.map((answer, index) => {
    if (isFault(answer)) return cannotRemake(`the reference ${answer.action}`);
    return { input: inputs[index]!, wanted: resultOf(answer, answer_in_argument), seconds: answer.seconds };
  });
}

function showInput({ is_short, shown }: Input): string {
  return is_short ? `Input:\n${shown}` : `The input is too large to show: ${shown}.`;
}

/** The text holds no measured time, so the same code always gets the same feedback. */
function describeFault(subject: string, input: Input, { kind, action, traceback }: Fault): GeneratedFailure {
  if (kind !== 'time_limit') {
    const details = `${showInput(input)}\n\n${traceback}`.trimEnd();
    return { kind, reason: `${subject} ${action} on a generated input.`, details };
  }
  const limit = `The limit is over ${TIMES_THE_REFERENCE} times what an efficient solution takes on that input.`;
  return {
    kind,
    reason: `${subject} ran out of time on a generated input.`,
    details: `${showInput(input)}\n\n${limit}`,
  };
}

function describeWrongAnswer(subject: string, input: Input, given: Result, wanted: Result): GeneratedFailure {
  const answers = input.is_short ? `\nExpected:\n${wanted.shown}\nGiven:\n${given.shown}` : '';
  return {
    kind: 'wrong_answer',
    reason: `${subject} gave a wrong answer on a generated input.`,
    details: showInput(input) + answers,
  };
}
