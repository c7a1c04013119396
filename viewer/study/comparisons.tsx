import type { VNode } from 'preact';
import type { Comparison } from '../../report/summary';
import { clip, plural, points } from '../shared/format';
import { Section } from '../shared/shell';
import { useFirst } from '../shared/use-first';
import { Interval } from './interval';
import type { View } from './view';

interface ComparisonsProps {
  comparisons: Comparison[];
  view: View;
  of: 'models' | 'languages';
}

export function Comparisons({ comparisons, view, of }: ComparisonsProps): VNode {
  const [shown, more] = useFirst(comparisons, 6, 'pairs');
  const ends = comparisons.flatMap((pair) => {
    const difference = pair[view.scope][view.measure];
    return difference ? [-difference.low, difference.high] : [];
  });
  const reach = Math.ceil(Math.max(0.01, ...ends) * 10) / 10;
  return (
    <Section
      id={of === 'models' ? 'comparison' : of}
      title={of === 'models' ? 'Comparison' : 'Languages'}
      note={`The difference in pass rate (${view.measureName}) on the problems that both ${of} were scored on, in percentage points, with its 95% interval.`}
    >
      <div class="card">
        {shown.map((pair) => {
          const difference = pair[view.scope][view.measure];
          return (
            <div class="pair">
              <div>
                <h3>
                  <bdi>{clip(pair.a)}</bdi> <span class="note">minus</span> <bdi>{clip(pair.b)}</bdi>
                </h3>
                <p class="note">
                  {clip(difference?.sentence ?? `No problem was scored for both ${of}.`, 1000)}
                </p>
                {pair.both_solved && <p class="note">{clip(pair.both_solved.sentence, 1000)}</p>}
              </div>
              {difference && (
                <>
                  <div>
                    <Interval
                      estimate={difference}
                      from={-reach}
                      to={reach}
                      isStrong={difference.better !== null}
                    />
                    <div class="axis" aria-hidden="true">
                      <span>−{Math.round(reach * 100)}</span>
                      <span>0</span>
                      <span>+{Math.round(reach * 100)}</span>
                    </div>
                  </div>
                  <p class="difference">
                    <b>{points(difference.value)}</b>
                    <span class="note">
                      {points(difference.low)} to {points(difference.high)}
                    </span>
                    <span class="note">{plural(pair[view.scope].problems, 'problem')}</span>
                  </p>
                </>
              )}
            </div>
          );
        })}
      </div>
      {more}
    </Section>
  );
}
