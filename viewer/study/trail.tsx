import type { VNode } from 'preact';
import { Fields } from '../shared/fields';
import { Fold } from '../shared/parts';
import { useFirst } from '../shared/use-first';
import { AttemptView } from './attempt-view';
import { isAttempt } from './is-attempt';

const OPEN_ENTRIES = 6;

export function Trail({ trail, suspects }: { trail: unknown[]; suspects: string[] }): VNode {
  const [shown, more] = useFirst(trail, 30, 'entries');
  return (
    <>
      {shown.map((entry, index) => {
        const before = trail[index - 1];
        const isOpen = index < OPEN_ENTRIES;
        return (
          <div class="card entry">
            {isAttempt(entry) ? (
              <AttemptView
                attempt={entry}
                before={isAttempt(before) ? before : null}
                suspects={suspects}
                isOpen={isOpen}
              />
            ) : (
              <Fold label={`Entry ${index + 1}`} isOpen={isOpen}>
                <Fields value={entry} />
              </Fold>
            )}
          </div>
        );
      })}
      {more}
    </>
  );
}
