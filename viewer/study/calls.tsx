import type { VNode } from 'preact';
import type { CallSummary } from '../../contracts/role-call';
import { clip, cost, seconds, tokens, words } from '../shared/format';
import { Table } from '../shared/table';
import { useFirst } from '../shared/use-first';

export function Calls({ calls }: { calls: CallSummary[] }): VNode {
  const [shown, more] = useFirst(calls, 50, 'calls');
  return (
    <>
      <Table
        label="Model calls"
        columns={['Turn', 'Model', 'Notes', '#Tokens', '#Cost', '#Time']}
        rows={shown.map((call) => [
          clip(call.turn),
          clip(
            call.served_as && !call.model.endsWith(`/${call.served_as}`)
              ? `${call.model} (${call.served_as})`
              : call.model,
          ),
          clip(
            [...(call.replayed ? ['Replayed'] : []), ...call.flags.map(words), ...call.adaptations].join(
              '; ',
            ),
            500,
          ),
          tokens(call.usage),
          cost(call.usage),
          seconds(call.duration_ms),
        ])}
      />
      {more}
    </>
  );
}
