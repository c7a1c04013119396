import type { VNode } from 'preact';
import { clip } from './format';

/** Labelled figures in a row. A null one is left out. */
export function Facts({ facts }: { facts: Record<string, string | null> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(facts).map(
        ([label, value]) =>
          value !== null && (
            <div>
              <dt>{label}</dt>
              <dd>{clip(value)}</dd>
            </div>
          ),
      )}
    </dl>
  );
}
