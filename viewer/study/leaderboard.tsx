import type { VNode } from 'preact';
import { describeUndecided } from '../../contracts/describe-counts';
import type { Summary } from '../../report/summary';
import { clip, cost, percent } from '../shared/format';
import { Section } from '../shared/shell';
import { Interval } from './interval';
import type { View } from './view';

/** All models on one axis, the best first. */
export function Leaderboard({ summary: { models, pooled }, view }: { summary: Summary; view: View }): VNode {
  const ranked = models
    .map((each) => {
      const rates = each[view.scope];
      const own = rates[view.measure];
      const rate = own ?? (each.chosen > 0 ? pooled.find(({ model }) => model === each.model) : undefined);
      const undecided = rates.undecided[view.measure];
      // The value leaves the undecided out, so a model whose retries end in errors would come first.
      const sure = own ? own.passed / (own.scored + undecided) : (rate?.value ?? -1);
      return { ...each, rate, undecided, sure };
    })
    .sort((a, b) => b.sure - a.sure);
  const order = ranked.some(({ undecided }) => undecided > 0)
    ? ' For the order, what is undecided counts as not passed.'
    : '';
  const what = models.some(({ chosen }) => chosen > 0)
    ? `${view.measureName}; for a search, the pooled rate within the attempts`
    : view.measureName;
  return (
    <Section
      id="leaderboard"
      title="Leaderboard"
      note={`Pass rate (${what}), with its 95% interval, from 0 to 100%.${order} The comparison below says which gaps are more than chance.`}
    >
      <ol class="card leaderboard">
        {ranked.map(({ model, rate, undecided, usage }) => (
          <li>
            <bdi>{clip(model)}</bdi>
            {rate ? <Interval estimate={rate} from={0} to={1} isStrong /> : <span />}
            <b>{rate ? `${percent(rate.value)}%` : 'no score'}</b>
            <span class="note">
              {[rate && `${percent(rate.low)}–${percent(rate.high)}`, describeUndecided(undecided)]
                .filter(Boolean)
                .join(', ')}
            </span>
            <span class="note">cost {cost(usage)}</span>
          </li>
        ))}
      </ol>
    </Section>
  );
}
