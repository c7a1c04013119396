import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Attempt } from '../../contracts/result';
import { Code, Text } from '../shared/code';
import { Diff } from '../shared/diff';
import { Fields } from '../shared/fields';
import { clip, plural, words } from '../shared/format';
import { Badge, Fold } from '../shared/parts';
import { Prose } from '../shared/prose';
import { ATTEMPT_FIELDS } from './is-attempt';
import { TestRows } from './test-rows';

const FLAGS = new Map([
  ['cut_off', 'Reply cut off at the token limit'],
  ['empty', 'Empty reply'],
  ['filtered', 'Reply filtered by the provider'],
]);

interface AttemptProps {
  attempt: Attempt;
  before: Attempt | null;
  suspects: string[];
  isOpen: boolean;
}

function Solution({ code, before, language }: { code: string; before?: string; language: string }): VNode {
  const [isDiff, setDiff] = useState(true);
  if (!code.trim()) return <p class="note">The reply held no code.</p>;
  if (!before?.trim()) return <Code text={code} language={language} />;
  return (
    <>
      <div class="switch" role="group" aria-label="How to show the code">
        <button aria-pressed={isDiff} onClick={() => setDiff(true)}>
          What changed
        </button>
        <button aria-pressed={!isDiff} onClick={() => setDiff(false)}>
          Whole code
        </button>
      </div>
      {isDiff ? (
        <Diff before={before} after={code} language={language} />
      ) : (
        <Code text={code} language={language} />
      )}
    </>
  );
}

export function AttemptView({ attempt, before, suspects, isOpen }: AttemptProps): VNode {
  const total = attempt.tests_passed_num + attempt.tests_failed_num + attempt.tests_errored_num;
  const further = Object.entries(attempt).filter(([name]) => !Object.hasOwn(ATTEMPT_FIELDS, name));
  const output = (label: string, text: string | null, isOpen = false): VNode | null =>
    text ? (
      <Fold label={label} isOpen={isOpen}>
        <Text text={text} look="output" />
      </Fold>
    ) : null;
  const label = (
    <>
      {attempt.role === 'problem_fixer' ? 'The fixer’s attempt' : `Attempt ${attempt.attempt_num + 1}`}
      <Badge tone={attempt.success ? 'good' : 'bad'}>
        {attempt.success ? 'Passed' : clip(words(attempt.failure_kind ?? 'failed'))}
      </Badge>
      {total > 0 && (
        <Badge tone="plain">{`${attempt.tests_passed_num} of ${plural(total, 'test')} passed`}</Badge>
      )}
      {attempt.reply_flags.map((flag) => (
        <Badge tone="warn">{FLAGS.get(flag) ?? clip(flag)}</Badge>
      ))}
    </>
  );
  return (
    <Fold label={label} isOpen={isOpen}>
      <Solution
        code={attempt.solution_code}
        before={before?.solution_code}
        language={attempt.language ?? 'python'}
      />
      <div>
        {attempt.tests.length > 0 && (
          <Fold label="Test results" isOpen={!attempt.success}>
            <TestRows tests={attempt.tests} suspects={suspects} />
          </Fold>
        )}
        {output('Test output', attempt.output, attempt.tests.length === 0)}
        {output('What the model was told of the attempt before', attempt.error_feedback)}
        {attempt.test_error_analysis && (
          <Fold label="Analyzer’s report">
            <Prose text={attempt.test_error_analysis} />
          </Fold>
        )}
        {before && before.test_cases !== attempt.test_cases && (
          <Fold label="How the tests changed">
            <Diff before={before.test_cases} after={attempt.test_cases} language="python" />
          </Fold>
        )}
        {further.length > 0 && <Fields value={Object.fromEntries(further)} />}
      </div>
    </Fold>
  );
}
