import type { VNode } from 'preact';
import type { Attempt } from '../../contracts/result';
import type { TestRow } from '../../contracts/verdict';
import { Text, TextFold } from '../shared/code';
import { Diff, Versions } from '../shared/diff';
import { Fields } from '../shared/fields';
import { clip, plural, words } from '../shared/format';
import { Badge, Fold } from '../shared/parts';
import { Prose } from '../shared/prose';
import { useFirst } from '../shared/use-first';
import { ATTEMPT_FIELDS, isAttempt } from './is-attempt';

const FLAGS = new Map([
  ['cut_off', 'Reply cut off at the token limit'],
  ['empty', 'Empty reply'],
  ['filtered', 'Reply filtered by the provider'],
  ['stopped', 'Reply stopped before its end'],
]);

interface AttemptProps {
  attempt: Attempt;
  before: Attempt | null;
  suspects: string[];
  isOpen: boolean;
}

/** The tests that did not pass come first. */
function TestRows({ tests, suspects }: { tests: TestRow[]; suspects: string[] }): VNode {
  const sorted = tests.toSorted((a, b) => Number(a.status === 'passed') - Number(b.status === 'passed'));
  const unpassed = tests.filter(({ status }) => status !== 'passed').length;
  const [shown, more] = useFirst(sorted, Math.min(unpassed || tests.length, 12), 'tests');
  return (
    <>
      <ul class="tests">
        {shown.map(({ name, status, message, answer }) => (
          <li>
            <Badge tone={status === 'passed' ? 'good' : status === 'skipped' ? 'plain' : 'bad'}>
              {clip(status)}
            </Badge>
            <div>
              <code>{clip(name, 300)}</code> {suspects.includes(name) && <Badge tone="warn">suspect</Badge>}
              {message && <Text text={message} look="message" />}
              {answer && <Text text={`Returned: ${answer}`} look="message" />}
            </div>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}

export const attemptName = ({ role, attempt_num }: Attempt): string =>
  role === 'problem_fixer' ? 'The fixer’s attempt' : `Attempt ${attempt_num + 1}`;

function AttemptView({ attempt, before, suspects, isOpen }: AttemptProps): VNode {
  const total = attempt.tests_passed_num + attempt.tests_failed_num + attempt.tests_errored_num;
  const further = Object.entries(attempt).filter(([name]) => !Object.hasOwn(ATTEMPT_FIELDS, name));
  const output = (label: string, text: string | null, isOpen = false): VNode | null =>
    text ? <TextFold label={label} text={text} look="output" isOpen={isOpen} /> : null;
  const label = (
    <>
      {attemptName(attempt)}
      <Badge tone={attempt.success ? 'good' : 'bad'}>
        {attempt.success ? 'Passed' : clip(words(attempt.failure_kind ?? 'failed'))}
      </Badge>
      {attempt.caught_by === 'generated' && <Badge tone="bad">Caught by generated inputs</Badge>}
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
      {attempt.solution_code.trim() ? (
        <Versions
          before={before?.solution_code.trim() ? before.solution_code : undefined}
          after={attempt.solution_code}
          language={attempt.language ?? 'python'}
          labels={['How to show the code', 'What changed', 'Whole code']}
        />
      ) : (
        <p class="note">The reply held no code.</p>
      )}
      <div>
        {attempt.tests.length > 0 && (
          <Fold label="Test results" isOpen={!attempt.success}>
            <TestRows tests={attempt.tests} suspects={suspects} />
          </Fold>
        )}
        {output(
          'Test output',
          attempt.output,
          attempt.tests.length === 0 || attempt.caught_by === 'generated',
        )}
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

const OPEN_ENTRIES = 6;

export function Trail({ trail, suspects }: { trail: unknown[]; suspects: string[] }): VNode {
  const [shown, more] = useFirst(trail, 30, 'entries');
  return (
    <>
      {shown.map((entry, index) => {
        const before = trail[index - 1];
        const isOpen = index < OPEN_ENTRIES;
        return (
          <div class="card entry">
            {isAttempt(entry) ? (
              <AttemptView
                attempt={entry}
                before={isAttempt(before) ? before : null}
                suspects={suspects}
                isOpen={isOpen}
              />
            ) : (
              <Fold label={`Entry ${index + 1}`} isOpen={isOpen}>
                <Fields value={entry} />
              </Fold>
            )}
          </div>
        );
      })}
      {more}
    </>
  );
}
