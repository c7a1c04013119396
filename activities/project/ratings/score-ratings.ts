import { sum } from '../../../contracts/collections';
import type { RatingCategoryId, RatingOutcome, Score } from '../../../contracts/project/project';
import type { ProjectConfig } from '../config/project-config';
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

/** A rating's `points_lost` is the fall in the rounded score, so the losses add up to 100 − score. */
export function scoreRatings(
  judged: (Judgement & { rating: Rating })[],
  overrides: ProjectConfig['categoryOverrides'] = {},
): Score {
  const shares: Record<RatingCategoryId, number> = { 'high-impact': 1, 'medium-impact': 1, 'low-impact': 1 };
  const ids = Object.keys(MAX_POINTS) as RatingCategoryId[];
  const maxOf = (id: RatingCategoryId): number => overrides[id]?.maxPoints ?? MAX_POINTS[id];
  const pointsOf = (id: RatingCategoryId): number => round(maxOf(id) * shares[id]);
  const score = (): number => round((100 * sum(ids, pointsOf)) / sum(ids, (id) => round(maxOf(id))));

  const ratings = judged.map(({ rating, coefficient, message }): RatingOutcome => {
    const { id, name, description, category } = rating;
    if (coefficient === undefined) return { id, name, description, category, state: 'skipped', message };
    const before = score();
    const reduction = (parseFloat(rating.scoreReduction) / 100) * (1 - coefficient);
    shares[category] = Math.max(0, shares[category] - reduction);
    const points_lost = round(before - score());
    return { id, name, description, category, state: 'executed', coefficient, points_lost, message };
  });
  const categories = ids.map((id) => ({
    id,
    name: overrides[id]?.name,
    points: pointsOf(id),
    max_points: maxOf(id),
  }));
  return { score: score(), categories, ratings };
}
