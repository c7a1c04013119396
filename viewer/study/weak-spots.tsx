import type { VNode } from 'preact';
import type { WeakSpot } from '../../report/map/map-summary';
import { clip, count, words } from '../shared/format';
import { Link } from '../shared/navigation';
import { Badge } from '../shared/parts';
import { Section } from '../shared/shell';
import { useFirst } from '../shared/use-first';

function Confirmation({ confirmation }: Pick<WeakSpot, 'confirmation'>): VNode {
  if (confirmation?.held) return <Badge tone="bad">held</Badge>;
  return <Badge tone="plain">{confirmation?.held === false ? 'did not hold' : 'not confirmed'}</Badge>;
}

export function WeakSpots({ spots, former }: Record<'spots' | 'former', WeakSpot[]>): VNode {
  const [shown, more] = useFirst(spots, 8, 'weak spots');
  return (
    <Section
      id="weak-spots"
      title="Weak spots"
      note="Weakest first, each over all levels, with its 95% interval. The problems that were failed are in failed-problems.jsonl."
    >
      <ol class="card spots" hidden={spots.length === 0}>
        {shown.map(({ concept, sentence, confirmation, failure_kinds, failing }) => (
          <li>
            <h3>
              <bdi>{clip(concept.join(' + '))}</bdi> <Confirmation confirmation={confirmation} />
            </h3>
            <p>{clip(sentence, 1000)}</p>
            <p class="note">
              {failure_kinds.map(({ kind, count: times }) => `${count(times)} ${words(kind)}`).join(', ')}.
              Failing attempts:{' '}
              {failing.map((id, index) => (
                <>
                  <Link to={{ open: id }}>{`#${index + 1}`}</Link>{' '}
                </>
              ))}
            </p>
          </li>
        ))}
      </ol>
      {more}
      {former.map(({ sentence }) => (
        <p class="note">Suspected, but no longer among the weakest: {clip(sentence, 1000)}</p>
      ))}
    </Section>
  );
}
