import type { RatedFile } from './files-by-type';
import type { PerFileRating, PerFileRatingContentType, PerFileRatingContext } from './rating';
import { readCoefficient, shown } from './read-judgement';
import type { Judgement } from './score-ratings';
import type { Supervision } from './supervise-rating';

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
