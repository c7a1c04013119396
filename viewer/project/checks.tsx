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

const Output = ({ text }: { text: string }): VNode =>
  text.trim() ? <Text text={text} look="output" /> : <p class="note">It printed nothing.</p>;

function Log({ label, log: { success, timed_out, output } }: { label: string; log: CommandLog }): VNode {
  const ending = success ? 'succeeded' : timed_out ? 'timed out' : 'failed';
  return (
    <Fold
      isOpen={!success}
      label={
        <>
          {label} <Badge tone={success ? 'good' : 'bad'}>{ending}</Badge>
        </>
      }
    >
      <Output text={output} />
    </Fold>
  );
}

function PageFindings({ page }: { page: PageCheck | null }): VNode {
  if (!page) return <p class="note">The page was not served.</p>;
  if (page.state === 'no_browser') return <Text text={`The page was not checked. ${page.reason}`} />;
  if (page.state === 'not_served') {
    return (
      <Fold
        isOpen
        label={
          <>
            Serve log <Badge tone="bad">failed</Badge>
          </>
        }
      >
        <Text text={page.reason} />
        <Output text={page.log} />
      </Fold>
    );
  }
  const { runtime_errors, accessibility, blocked_requests } = page;
  const violations = (accessibility ?? []).map(describeViolation);
  return (
    <>
      <Fold
        label={
          <>
            Serve log <Badge tone="good">served</Badge>
          </>
        }
      >
        <Output text={page.log} />
      </Fold>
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
      <Log label="Build log" log={check.build} />
      {check.test && <Log label="Test log" log={check.test} />}
      <PageFindings page={check.page} />
    </Part>
  );
}
