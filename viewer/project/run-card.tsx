import type { VNode } from 'preact';
import type { ProjectRun } from '../../report/project/project-summary';
import { clip, cost, count, moment, plural, tokens } from '../shared/format';
import { Badge, Facts } from '../shared/parts';
import { figure, Meter } from './score';

export function RunCard({ run }: { run: ProjectRun }): VNode {
  const { mean_score, scored, steps, usage } = run;
  return (
    <div class="card stack">
      <div>
        <h3>
          <bdi>{clip(run.model)}</bdi> {run.replayed && <Badge tone="warn">replayed</Badge>}
        </h3>
        <p class="note">
          <bdi>{clip(run.id)}</bdi> · {moment(run.started_at)}
        </p>
      </div>
      <div>
        <p>
          <b class="mean">{mean_score === null ? 'No score' : figure(mean_score)}</b>{' '}
          <span class="note">
            {scored > 0 && `of 100, the mean of ${plural(scored, 'step')}`}
            {scored < steps && ` (${count(steps - scored)} unscored)`}
          </span>
        </p>
        {mean_score !== null && <Meter share={mean_score / 100} />}
      </div>
      <Facts
        facts={{
          Built: `${count(run.built)} of ${count(scored)}`,
          'Model calls': count(usage.calls),
          'Tokens in': tokens(usage, usage.prompt_tokens),
          'Tokens out': tokens(usage, usage.completion_tokens),
          Cost: cost(usage),
          'Rated by': run.rating_model,
        }}
      />
    </div>
  );
}
