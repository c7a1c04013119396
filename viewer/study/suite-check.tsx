import type { VNode } from 'preact';
import type { CrossCheck } from '../../contracts/cross-check';
import { Code, Text } from '../shared/code';
import { clip, words } from '../shared/format';
import { Badge, Fold } from '../shared/parts';
import { Table } from '../shared/table';

export function SuiteCheck({ check }: { check: CrossCheck }): VNode | null {
  const { status, set_aside, wrong_examples, passed_by_solver, references, decisions, mutants } = check;
  if (status === 'unchecked') return null;
  const leftOut = [...set_aside, ...wrong_examples];
  return (
    <div class="card">
      <p class="inline">
        <Badge tone={status === 'confirmed' ? 'good' : 'warn'}>{`Suite ${status}`}</Badge>
        {mutants && mutants.tried > 0 && (
          <span class="note">
            What is left catches {mutants.caught} of {mutants.tried} mutants of the reference.
          </span>
        )}
      </p>
      {leftOut.length > 0 && (
        <Table
          label="Tests that were set aside"
          columns={['Set aside', 'Why', 'An attempt passed it']}
          rows={leftOut.map(({ name, reason }) => [
            clip(name),
            clip(reason, 600),
            passed_by_solver.includes(name) ? 'yes' : 'no',
          ])}
        />
      )}
      {references.map((code, index) => (
        <Fold label={`Reference ${index + 1}`}>
          <Code text={code} language="python" />
        </Fold>
      ))}
      {decisions.map(({ decision, reason, test_cases }, index) => (
        <Fold label={`Decision ${index + 1}: ${words(decision)}`}>
          <Text text={reason} look="output" />
          <Code text={test_cases} language="python" />
        </Fold>
      ))}
    </div>
  );
}
