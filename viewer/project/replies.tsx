import type { VNode } from 'preact';
import type { Generation, ProjectFile, RefusedFile, StepWork } from '../../contracts/project/project';
import { Text } from '../shared/code';
import { plural } from '../shared/format';
import { Badge, Fold, Part } from '../shared/parts';
import { FileList } from './files';
import { Findings } from './findings';

const describeRefusal = ({ filePath, reason }: RefusedFile): string => `${filePath}: ${reason}`;

function Label({ name, reply }: { name: string; reply: Generation }): VNode {
  return (
    <>
      {name} <Badge tone="plain">{plural(reply.files.length, 'file')}</Badge>
      {reply.tool_calls.length > 0 && (
        <Badge tone="plain">{plural(reply.tool_calls.length, 'tool call')}</Badge>
      )}
      {reply.refused.length > 0 && <Badge tone="bad">{`${reply.refused.length} refused`}</Badge>}
      {reply.flags.map((flag) => (
        <Badge tone="warn">{`reply ${flag.replace('_', ' ')}`}</Badge>
      ))}
    </>
  );
}

function Remarks({ reply }: { reply: Generation }): VNode {
  const calls = reply.tool_calls.map(
    ({ server, tool, is_error }) => `${server}: ${tool}${is_error ? ' (failed)' : ''}`,
  );
  return (
    <>
      <Findings label="Refused files" tone="bad" items={reply.refused.map(describeRefusal)} />
      <Findings label="Tool calls" tone="plain" items={calls} />
    </>
  );
}

/** The first reply, and each repair against the files as they stood when it was asked for. */
export function Replies({ work, before }: { work: StepWork; before: ProjectFile[] }): VNode {
  const { generation, repairs, check } = work;
  // A later version of a file comes later in the list, and so wins.
  const filesBefore = (repair: number): ProjectFile[] => [
    ...before,
    ...[generation, ...repairs.slice(0, repair)].flatMap(({ files }) => files),
  ];
  return (
    <Part title={repairs.length > 0 ? 'Generation and repairs' : 'Generation'}>
      <Fold label={<Label name="First reply" reply={generation} />}>
        <FileList files={generation.files} before={before.length > 0 ? before : null} />
        <Remarks reply={generation} />
      </Fold>
      {repairs.map((repair, index) => (
        <Fold
          label={
            <Label
              name={`Repair ${index + 1}, of the ${repair.of === 'test' ? 'tests' : repair.of}`}
              reply={repair}
            />
          }
        >
          <p class="note">The model was shown this output:</p>
          <Text text={repair.log} look="output" />
          <FileList files={repair.files} before={filesBefore(index)} isOpen />
          <Remarks reply={repair} />
        </Fold>
      ))}
      <Findings
        label="Files that could not be written"
        tone="bad"
        items={check.refused.map(describeRefusal)}
      />
    </Part>
  );
}
