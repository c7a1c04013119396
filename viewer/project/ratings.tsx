import type { VNode } from 'preact';
import type { RatingOutcome } from '../../contracts/project/project';
import { deductionsOf } from '../../contracts/project/scores';
import type { StepScore } from '../../report/project/project-summary';
import { Text } from '../shared/code';
import { clip, plural, words } from '../shared/format';
import { Badge, Fold, Part } from '../shared/parts';
import { figure, Meter } from './score';

const impactOf = (category: string): string => category.replace('-', ' ');

function Rating({ rating }: { rating: RatingOutcome }): VNode {
  return (
    <div class="rating">
      {rating.state === 'skipped' ? (
        <Badge tone="plain">skipped</Badge>
      ) : rating.coefficient < 1 ? (
        <Badge tone="bad">{`−${figure(rating.points_lost)}`}</Badge>
      ) : (
        <Badge tone="good">full</Badge>
      )}
      <div>
        <p>
          <b>{clip(rating.name)}</b>{' '}
          <span class="note">
            {impactOf(rating.category)} · {clip(rating.description, 400)}
          </span>
        </p>
        {rating.message && <Text text={rating.message} />}
      </div>
    </div>
  );
}

export function Ratings({ step: { categories, ratings } }: { step: StepScore }): VNode {
  const shown = [...deductionsOf(ratings), ...ratings.filter(({ state }) => state === 'skipped')];
  const full = ratings.filter((rating) => !shown.includes(rating));
  return (
    <Part title="Ratings">
      <div class="categories">
        {categories.map(({ id, name, points, max_points }) => (
          <div>
            <p class="note">{clip(name ?? words(impactOf(id)))}</p>
            <p>
              <b>{figure(points)}</b> of {max_points}
            </p>
            <Meter share={max_points && points / max_points} />
          </div>
        ))}
      </div>
      {shown.map((rating) => (
        <Rating rating={rating} />
      ))}
      {full.length > 0 && (
        <Fold label={`${plural(full.length, 'rating')} with full marks`}>
          {full.map((rating) => (
            <Rating rating={rating} />
          ))}
        </Fold>
      )}
    </Part>
  );
}
