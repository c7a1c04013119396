import type { VNode } from 'preact';
import {
  describeViolation,
  type CommandLog,
  type PageCheck,
  type ProjectCheck,
} from '../../contracts/project/project';
import { Text } from '../shared/code';
import { Badge, Fold, Part } from '../shared/parts';
import { Findings } from './findings';

interface LogProps {
  label: string;
  ending: 'succeeded' | 'served' | 'timed out' | 'failed';
  output: string;
  reason?: string;
}

function Log({ label, ending, output, reason }: LogProps): VNode {
  const isGood = ending === 'succeeded' || ending === 'served';
  return (
    <Fold
      isOpen={!isGood}
      label={
        <>
          {label} <Badge tone={isGood ? 'good' : 'bad'}>{ending}</Badge>
        </>
      }
    >
      {reason && <Text text={reason} />}
      {output.trim() ? <Text text={output} look="output" /> : <p class="note">It printed nothing.</p>}
    </Fold>
  );
}

const commandLog = (label: string, { success, timed_out, output }: CommandLog): VNode => (
  <Log label={label} ending={success ? 'succeeded' : timed_out ? 'timed out' : 'failed'} output={output} />
);

function PageFindings({ page }: { page: PageCheck | null }): VNode {
  if (!page) return <p class="note">The page was not served.</p>;
  if (page.state === 'no_browser') return <Text text={`The page was not checked. ${page.reason}`} />;
  if (page.state === 'not_served')
    return <Log label="Serve log" ending="failed" output={page.log} reason={page.reason} />;
  const { runtime_errors, accessibility, blocked_requests } = page;
  const violations = (accessibility ?? []).map(describeViolation);
  return (
    <>
      <Log label="Serve log" ending="served" output={page.log} />
      <Findings label="Runtime errors" tone="bad" items={runtime_errors} />
      <Findings label="Accessibility findings" tone="bad" items={violations} />
      <Findings label="Blocked requests" tone="plain" items={blocked_requests} />
      {(runtime_errors.length === 0 || violations.length === 0) && (
        <p class="note">
          {runtime_errors.length === 0 && 'No runtime errors. '}
          {!accessibility
            ? 'Accessibility could not be checked.'
            : violations.length === 0 && 'No accessibility findings.'}
        </p>
      )}
    </>
  );
}

export function Checks({ check }: { check: ProjectCheck }): VNode {
  return (
    <Part title="Checks">
      {commandLog('Build log', check.build)}
      {check.test && commandLog('Test log', check.test)}
      <PageFindings page={check.page} />
    </Part>
  );
}
