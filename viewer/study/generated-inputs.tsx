import type { ComponentChildren, VNode } from 'preact';
import { describeGenerated, describeGeneratedProblems } from '../../contracts/describe-counts';
import type { GeneratedCases } from '../../contracts/generated-cases';
import type { Caught, GeneratedInputs, Summary } from '../../report/summary';
import { Code, Text } from '../shared/code';
import { clip, count, plural } from '../shared/format';
import { Badge, Fold } from '../shared/parts';
import { Section } from '../shared/shell';
import { Table } from '../shared/table';
import { showRows } from './filter-rows';

function cells({ attempts, caught, too_slow }: Caught, model?: string): ComponentChildren[] {
  const show = (): void => showRows({ model, outcome: 'generated', suspects: undefined });
  return [
    model === undefined ? <b>Total</b> : clip(model),
    count(attempts),
    caught > 0 ? (
      <button class="link" onClick={show}>
        {count(caught)}
      </button>
    ) : (
      count(caught)
    ),
    count(too_slow),
  ];
}

export function CaughtByGenerated({ summary: { models, generated } }: { summary: Summary }): VNode {
  return (
    <Section
      id="generated"
      title="Generated inputs"
      note={`An attempt that passes the written tests is run on these too. ${describeGeneratedProblems(generated)}`}
    >
      <div class="card">
        <Table
          label="Attempts that only generated inputs caught"
          columns={[
            'Attempts of',
            '#Passed the written tests',
            '#Caught by generated inputs',
            '#of them too slow',
          ]}
          rows={[
            ...models.map((each) => cells(each.generated, each.model)),
            ...(models.length > 1 ? [cells(generated)] : []),
          ]}
        />
      </div>
    </Section>
  );
}

/** One evaluation's generated inputs, and the code that makes them. */
export function InputsCard({ inputs, cases }: { inputs: GeneratedInputs; cases?: GeneratedCases }): VNode {
  const { kept, large, reason, attempts, caught } = inputs;
  return (
    <div class="card">
      <p class="inline">
        <Badge tone={kept === 0 || large === 0 ? 'warn' : 'good'}>{describeGenerated(inputs)}</Badge>
        {attempts > 0 && (
          <span class="note">
            They caught {caught} of the {plural(attempts, 'attempt')} that passed the written tests.
          </span>
        )}
      </p>
      {reason && <Text text={reason} look="message" />}
      {cases && (
        <>
          <Fold label="Generator">
            <Code text={cases.generator} language="python" />
          </Fold>
          <Fold label="Fast reference">
            <Code text={cases.reference} language="python" />
          </Fold>
        </>
      )}
    </div>
  );
}
