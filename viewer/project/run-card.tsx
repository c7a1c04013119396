import type { VNode } from 'preact';
import { CHECK_LABELS, CHECK_NAMES } from '../../contracts/project/scores';
import type { ProjectRun } from '../../report/project/project-summary';
import { clip, cost, count, moment, plural, tokens } from '../shared/format';
import { Badge, Facts } from '../shared/parts';
import { figure, Meter } from './score';

function Distribution({ counts }: { counts: number[] }): VNode {
  const said = counts.flatMap((steps, tens) => (steps ? `${plural(steps, 'step')} from ${10 * tens}` : []));
  return (
    <div class="distribution" role="img" aria-label={`Scores: ${said.join(', ')}`}>
      {counts.map((steps, tens) => (
        <div>
          <b>{steps > 0 && count(steps)}</b>
          <span style={{ height: `${(64 * steps) / Math.max(...counts)}px` }} />
          <small>{10 * tens}+</small>
        </div>
      ))}
    </div>
  );
}

function CheckBars({ run: { checks, scored } }: { run: ProjectRun }): VNode {
  return (
    <div class="check-bars">
      {CHECK_NAMES.map((name) => {
        const { passed, failed } = checks[name];
        return (
          <>
            <span>{CHECK_LABELS[name]}</span>
            <span class="bar">
              <span style={{ width: `${(100 * passed) / scored}%` }} />
              <span style={{ width: `${(100 * failed) / scored}%` }} />
            </span>
            <span class="note">
              {passed + failed > 0 ? `${count(passed)} of ${count(passed + failed)}` : 'not run'}
            </span>
          </>
        );
      })}
    </div>
  );
}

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
      {scored > 0 && <Distribution counts={run.distribution} />}
      {scored > 0 && <CheckBars run={run} />}
      <Facts
        facts={{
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
