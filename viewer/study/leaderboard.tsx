import type { VNode } from 'preact';
import type { Summary } from '../../report/summary';
import { clip, cost, percent } from '../shared/format';
import { Section } from '../shared/shell';
import { Interval } from './interval';
import type { View } from './view';

/** All models on one axis, the best first. */
export function Leaderboard({ summary: { models, pooled }, view }: { summary: Summary; view: View }): VNode {
  const ranked = models
    .map((each) => ({
      ...each,
      rate:
        each[view.scope][view.measure] ??
        (each.chosen > 0 ? pooled.find(({ model }) => model === each.model) : undefined),
    }))
    .sort((a, b) => (b.rate?.value ?? -1) - (a.rate?.value ?? -1));
  const what = models.some(({ chosen }) => chosen > 0)
    ? `${view.measureName}; for a search, the pooled rate within the attempts`
    : view.measureName;
  return (
    <Section
      id="leaderboard"
      title="Leaderboard"
      note={`Pass rate (${what}), with its 95% interval, from 0 to 100%. The comparison below says which gaps are more than chance.`}
    >
      <ol class="card leaderboard">
        {ranked.map(({ model, rate, usage }) => (
          <li>
            <bdi>{clip(model)}</bdi>
            {rate ? <Interval estimate={rate} from={0} to={1} isStrong /> : <span />}
            <b>{rate ? `${percent(rate.value)}%` : 'no score'}</b>
            <span class="note">{rate && `${percent(rate.low)}–${percent(rate.high)}`}</span>
            <span class="note">cost {cost(usage)}</span>
          </li>
        ))}
      </ol>
    </Section>
  );
}
