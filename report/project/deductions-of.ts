import type { RatingOutcome } from '../../contracts/project/project';

export type Deduction = Extract<RatingOutcome, { state: 'executed' }>;

/** The ratings that found fault, the dearest first. One can cost nothing, if its category was at 0 already. */
export function deductionsOf(ratings: RatingOutcome[]): Deduction[] {
  return ratings
    .filter((rating): rating is Deduction => rating.state === 'executed' && rating.coefficient < 1)
    .sort((a, b) => b.points_lost - a.points_lost);
}
