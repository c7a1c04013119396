import type { RatingCategoryId, RatingOutcome, Score } from '../../../contracts/project/project';
import type { Rating } from './rating';

/** What a rating made of a step. With no coefficient it was skipped, and the message says why. */
export interface Judgement {
  coefficient?: number;
  message: string;
}

const MAX_POINTS: Record<RatingCategoryId, number> = {
  'high-impact': 60,
  'medium-impact': 30,
  'low-impact': 10,
};

const round = (points: number): number => Math.round((points + Number.EPSILON) * 100) / 100;

/** A rating's `points_lost` is the fall in its category's rounded points, so the losses add up to 100 − score. */
export function scoreRatings(judged: (Judgement & { rating: Rating })[]): Score {
  const shares: Record<RatingCategoryId, number> = { 'high-impact': 1, 'medium-impact': 1, 'low-impact': 1 };
  const pointsOf = (category: RatingCategoryId): number => round(MAX_POINTS[category] * shares[category]);

  const ratings = judged.map(({ rating, coefficient, message }): RatingOutcome => {
    const { id, name, description, category } = rating;
    if (coefficient === undefined) return { id, name, description, category, state: 'skipped', message };
    const before = pointsOf(category);
    const reduction = (parseFloat(rating.scoreReduction) / 100) * (1 - coefficient);
    shares[category] = Math.max(0, shares[category] - reduction);
    const points_lost = round(before - pointsOf(category));
    return { id, name, description, category, state: 'executed', coefficient, points_lost, message };
  });
  const categories = (Object.keys(MAX_POINTS) as RatingCategoryId[]).map((id) => ({
    id,
    points: pointsOf(id),
    max_points: MAX_POINTS[id],
  }));
  return { score: round(categories.reduce((sum, { points }) => sum + points, 0)), categories, ratings };
}
