import { inspect } from 'node:util';
import { RatingState, type LLMBasedRatingResult } from './rating';
import type { Judgement } from './score-ratings';

// Ten times 1 − 0.1 is not quite 0.
const ROUNDING_ERROR = 1e-9;

export const shown = (value: unknown): string =>
  inspect(value, { depth: 1, maxStringLength: 100, maxArrayLength: 5, breakLength: Infinity });

export function readCoefficient(value: unknown): number | undefined {
  const isInRange = typeof value === 'number' && value >= -ROUNDING_ERROR && value <= 1 + ROUNDING_ERROR;
  return isInRange ? Math.min(1, Math.max(0, value)) : undefined;
}

/** Reads what a per-build or model-based `rate` returned, which can be anything. */
export function readJudgement(returned: unknown): Judgement {
  const result = Object(returned) as LLMBasedRatingResult;
  if (result.state === RatingState.SKIPPED)
    return { message: String(result.message || 'It gave no reason.') };
  if (result.state !== RatingState.EXECUTED) {
    return { message: `It returned ${shown(returned)}, with no state of RatingState.EXECUTED or SKIPPED.` };
  }
  const coefficient = readCoefficient(result.coefficient);
  if (coefficient === undefined) {
    return { message: `Its coefficient is ${shown(result.coefficient)}, not a number from 0 to 1.` };
  }
  const { summary, categories } = result.details ?? {};
  const remarks = (Array.isArray(categories) ? categories : []).map((each) =>
    [each?.name, each?.message].filter(Boolean).join(': '),
  );
  return { coefficient, message: [result.message, summary, ...remarks].filter(Boolean).join('\n') };
}
