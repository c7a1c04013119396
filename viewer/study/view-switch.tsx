import type { VNode } from 'preact';
import { go } from '../shared/navigation';
import { MEASURES, type View } from './view';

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
