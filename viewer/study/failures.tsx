import type { VNode } from 'preact';
import type { ModelSummary } from '../../report/summary';
import { clip, count, words } from '../shared/format';
import { Section } from '../shared/shell';
import { showRows } from './filter-rows';

export function Failures({ models }: { models: ModelSummary[] }): VNode {
  const most = Math.max(1, ...models.flatMap((model) => model.failure_kinds.map((each) => each.count)));
  return (
    <Section
      id="failures"
      title="Kinds of failure"
      note="How the solver’s last attempt went wrong, in the evaluations of all problems that did not pass."
    >
      <div class="cards">
        {models.map(({ model, failure_kinds }) => (
          <div class="card">
            <h3>{clip(model)}</h3>
            {failure_kinds.length === 0 && <p class="note">No evaluation failed.</p>}
            {failure_kinds.map((each) => (
              <div class="bar-row">
                <button
                  class="link"
                  onClick={() => showRows({ model, outcome: `failed.${each.kind}`, suspects: undefined })}
                >
                  {words(each.kind)}
                </button>
                <span class="bar" style={{ width: `${(each.count / most) * 100}%` }} />
                <span>{count(each.count)}</span>
              </div>
            ))}
          </div>
        ))}
      </div>
    </Section>
  );
}
