import type { VNode } from 'preact';
import type { Usage } from '../../contracts/usage';
import type { Summary } from '../../report/summary';
import { clip, cost, count, plural, tokens } from '../shared/format';
import { Section } from '../shared/shell';
import { Table } from '../shared/table';

function cells(name: string | VNode, usage: Usage): (string | VNode)[] {
  const [sent, received] = [tokens(usage, usage.prompt_tokens), tokens(usage, usage.completion_tokens)];
  return [
    name,
    count(usage.calls),
    sent,
    count(usage.cached_tokens ?? 0),
    received,
    count(usage.reasoning_tokens ?? 0),
    tokens(usage),
    cost(usage),
  ];
}

export function Spending({ summary: { models, usage, shared_usage } }: { summary: Summary }): VNode {
  const gap = `The price of ${plural(usage.calls_without_cost, 'call')} is unknown. A plan can give it under “prices”.`;
  const notes = [
    usage.prices_as_of && `List prices are those of ${usage.prices_as_of}.`,
    usage.calls_without_cost > 0 && gap,
  ];
  return (
    <Section id="cost" title="Tokens and cost" note={notes.filter(Boolean).join(' ') || undefined}>
      <div class="card">
        <Table
          label="Tokens and cost"
          columns={[
            'Evaluations of',
            '#Calls',
            '#Tokens in',
            '#of them cached',
            '#Tokens out',
            '#of them reasoning',
            '#All tokens',
            '#Cost',
          ]}
          rows={[
            ...models.map((model) => cells(clip(model.model), model.usage)),
            ...(shared_usage.calls > 0 ? [cells('Making the shared problems', shared_usage)] : []),
            cells(<b>Total</b>, usage),
          ]}
        />
      </div>
    </Section>
  );
}
