import type { VNode } from 'preact';
import { basisOf } from '../../contracts/describe-counts';
import type { Estimate, ModelSummary } from '../../report/summary';
import { clip, count, percent, plural } from '../shared/format';
import { Badge, Facts } from '../shared/parts';
import { Interval } from './interval';
import { MEASURES, type View } from './view';

const shown = (rate: Estimate | null): string =>
  rate ? `${percent(rate.value)}% (${percent(rate.low)}–${percent(rate.high)})` : 'no score';

export function Headline({
  model,
  view,
  pooled,
}: {
  model: ModelSummary;
  view: View;
  pooled?: Estimate;
}): VNode {
  const rates = model[view.scope];
  const isSearched = model.chosen > 0 && model.chosen === model.evaluations;
  return (
    <div class="card headline">
      <h3>
        {clip(model.model)} {model.replayed > 0 && <Badge tone="warn">replayed</Badge>}
      </h3>
      <p class="note">
        {[
          !isSearched && `${count(rates.scored)} scored on ${plural(rates.problems, 'problem')}`,
          model.chosen > 0 && `${count(model.chosen)} chosen by a search`,
        ]
          .filter(Boolean)
          .join(', ')}
        {model.unscored > 0 && `, ${count(model.unscored)} unscored`}
        {model.cut_off > 0 && `, ${plural(model.cut_off, 'attempt')} cut off`}
      </p>
      {model.chosen > 0 && pooled && (
        <div class="rate chosen">
          <span>Over all cells, by the pooled model</span>
          <b>{percent(pooled.value)}%</b>
          <span class="note">{`${percent(pooled.low)}–${percent(pooled.high)}`}</span>
          <Interval estimate={pooled} from={0} to={1} isStrong />
        </div>
      )}
      {(isSearched ? [] : MEASURES).map(([measure, name]) => {
        const rate = rates[measure];
        const isChosen = measure === view.measure;
        return (
          <div class={isChosen ? 'rate chosen' : 'rate'}>
            <span>
              {name} <small class="note">{basisOf(rates, measure)}</small>
            </span>
            <b>{rate ? `${percent(rate.value)}%` : 'no score'}</b>
            <span class="note">{rate && `${percent(rate.low)}–${percent(rate.high)}`}</span>
            {rate && <Interval estimate={rate} from={0} to={1} isStrong={isChosen} />}
          </div>
        );
      })}
      {model.by_language.length > 1 && (
        <Facts
          facts={Object.fromEntries(
            model.by_language.map((each) => [each.language, shown(each[view.scope][view.measure])]),
          )}
        />
      )}
      {model.pass_at_k.length > 0 && (
        <Facts facts={Object.fromEntries(model.pass_at_k.map((each) => [`pass@${each.k}`, shown(each)]))} />
      )}
    </div>
  );
}
