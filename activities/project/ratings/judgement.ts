import { inspect } from 'node:util';
import type { RatedFile } from './files-by-type';
import {
  RatingState,
  type LLMBasedRatingResult,
  type PerFileRating,
  type PerFileRatingContentType,
  type PerFileRatingContext,
} from './rating';
import type { Judgement } from './score-ratings';
import type { Supervision } from './supervise-rating';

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

/** The mean of a per-file rating over the files that match its filter. */
export async function rateFiles(
  rating: PerFileRating,
  files: Record<PerFileRatingContentType, RatedFile[]>,
  { prompt, ratingsResult }: PerFileRatingContext,
  guard: Supervision['guard'],
): Promise<Judgement> {
  const filter = typeof rating.filter === 'number' ? { type: rating.filter } : rating.filter;
  // `search`, unlike `test`, keeps no position from one file to the next.
  const fits = (text: string, pattern?: RegExp): boolean =>
    !pattern || guard(() => text.search(pattern)) >= 0;
  const matching = files[filter.type].filter(
    ({ filePath, source }) => fits(filePath, filter.pathPattern) && fits(source, filter.pattern),
  );
  if (matching.length === 0) return { message: 'No generated file matches its filter.' };

  let total = 0;
  const remarks: string[] = [];
  for (const { filePath, code } of matching) {
    const result = await guard(() => rating.rate(code, filePath, { prompt, ratingsResult }));
    const { rating: value, errorMessage } = typeof result === 'number' ? { rating: result } : Object(result);
    const coefficient = readCoefficient(value);
    if (coefficient === undefined) {
      return { message: `For ${filePath} it returned ${shown(result)}, not a rating from 0 to 1.` };
    }
    total += coefficient;
    if (errorMessage || coefficient < 1)
      remarks.push(`${filePath}: ${errorMessage || `rated ${coefficient}`}`);
  }
  return { coefficient: total / matching.length, message: remarks.join('\n') };
}
