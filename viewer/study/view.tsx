import type { VNode } from 'preact';
import type { Measure } from '../../report/summary';
import { go, type HashState } from '../shared/navigation';

export const MEASURES: [Measure, string][] = [
  ['first_attempt', 'First attempt'],
  ['within_attempts', 'Within the attempts'],
  ['with_fixer', 'With the fixer'],
];

/** Which of the summary's figures are on show. */
export interface View {
  measure: Measure;
  measureName: string;
  scope: 'all' | 'without_suspects';
}

export function viewOf({ rate, suspects }: HashState): View {
  const [measure, name] = MEASURES.find(([each]) => each === rate) ?? (MEASURES[1] as [Measure, string]);
  return { measure, measureName: name.toLowerCase(), scope: suspects === 'out' ? 'without_suspects' : 'all' };
}

export function ViewSwitch({ view, hasSuspects }: { view: View; hasSuspects: boolean }): VNode {
  return (
    <div class="inline view-switch">
      <div class="switch" role="group" aria-label="Pass rate to compare and map">
        {MEASURES.map(([measure, name]) => (
          <button
            aria-pressed={measure === view.measure}
            onClick={() => go({ rate: measure }, { replace: true })}
          >
            {name}
          </button>
        ))}
      </div>
      {hasSuspects && (
        <label class="check">
          <input
            type="checkbox"
            checked={view.scope === 'without_suspects'}
            onChange={(event) =>
              go({ suspects: event.currentTarget.checked ? 'out' : undefined }, { replace: true })
            }
          />
          Leave out problems with suspect tests
        </label>
      )}
    </div>
  );
}
