import type { VNode } from 'preact';
import type { Summary } from '../../report/summary';
import { clip, count, plural } from '../shared/format';

const STATES = {
  finished: 'has work left',
  unfinished: 'has not finished',
  stopped: 'was stopped',
  cancelled: 'was cancelled',
};

/** What a reader must know before quoting a figure. */
export function Banners({ summary: { totals, sources, complete, warnings } }: { summary: Summary }): VNode {
  const unfinished = sources.filter(
    (source) => source.state !== 'finished' || source.evaluations < source.planned,
  );
  const share = `${count(totals.replayed)} of ${plural(totals.evaluations, 'evaluation')}`;
  return (
    <>
      {totals.replayed > 0 && (
        <p class="banner">
          <strong>Replayed.</strong> The replies {totals.replayed < totals.evaluations && `in ${share} `}came
          from a recording, so this is not a new measurement of a model.
        </p>
      )}
      {warnings.map((warning) => (
        <p class="banner">
          <strong>Warning.</strong> <bdi>{clip(warning, 600)}</bdi>
        </p>
      ))}
      {!complete && (
        <p class="banner">
          <strong>Unfinished.</strong>{' '}
          {unfinished.map(({ id, state, evaluations, planned }) => (
            <>
              Study <bdi>{clip(id)}</bdi> {STATES[state]}: {count(evaluations)} of{' '}
              {plural(planned, 'evaluation')} are here.{' '}
            </>
          ))}
          The figures may change.
        </p>
      )}
    </>
  );
}
