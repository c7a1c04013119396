import type { VNode } from 'preact';
import type { Detail, Row } from '../../report/page/page-data';
import { Code, Text } from '../shared/code';
import { Fields } from '../shared/fields';
import { clip, cost, seconds, tokens } from '../shared/format';
import { useChunk } from '../shared/load-chunk';
import { Facts, Fold } from '../shared/parts';
import { Prose } from '../shared/prose';
import { Unreadable } from '../shared/start-page';
import { Transcript } from '../shared/transcript';
import { Calls } from './calls';
import { isAttempt } from './is-attempt';
import { OutcomeBadge } from './outcome-badge';
import { SuiteCheck } from './suite-check';
import { Trail } from './trail';

function Problem({ detail }: { detail: Detail }): VNode | null {
  const { problem_statement, test_cases, rejected_suites, trail } = detail;
  const validation = trail.findLast(isAttempt)?.test_validation;
  if (!problem_statement && !test_cases && rejected_suites.length === 0) return null;
  return (
    <div class="card">
      {problem_statement && (
        <Fold label="Problem" isOpen>
          {/^\s*(def \w+\(|import \w|from [\w.]+ import )/.test(problem_statement) ? (
            <Code text={problem_statement} language="python" />
          ) : (
            <Prose text={problem_statement} />
          )}
        </Fold>
      )}
      {test_cases && (
        <Fold label="Tests">
          <Code text={test_cases} language={trail.findLast(isAttempt)?.language ? undefined : 'python'} />
        </Fold>
      )}
      {validation && (
        <Fold label="Validator’s report on the tests">
          <Prose text={validation} />
        </Fold>
      )}
      {rejected_suites.map((suite, index) => (
        <Fold label={`Rejected suite ${index + 1}`}>
          <Prose text={suite.reason} />
          <Code text={suite.test_cases} language="python" />
        </Fold>
      ))}
    </div>
  );
}

export function EvaluationView({ row }: { row: Row }): VNode {
  const { content, error } = useChunk<Detail[]>(row.place?.[0] ?? null);
  const detail = row.place && content?.[row.place[1]];
  const isWholeRun = row.id === row.run_id;
  return (
    <div class="stack evaluation">
      <div class="card stack">
        <p class="inline">
          <OutcomeBadge row={row} /> <code class="note">{clip(row.id)}</code>
        </p>
        <Facts
          facts={{
            Model: row.model,
            Problem: row.problem_id,
            Concept: row.concept,
            Difficulty: row.difficulty,
            Language: detail?.trail.findLast(isAttempt)?.toolchain ?? row.language,
            Sandbox: detail?.confinement ?? null,
            Tokens: tokens(row.usage),
            Cost: cost(row.usage),
            Time:
              detail && isWholeRun
                ? seconds(Date.parse(detail.finished_at) - Date.parse(detail.started_at))
                : null,
          }}
        />
        {row.reason && <Text text={row.reason} look="output" />}
      </div>
      {row.suspect_tests.length > 0 && (
        <p class="banner">
          <strong>Suspect test.</strong> No attempt passed{' '}
          <bdi>{clip(row.suspect_tests.join(', '), 400)}</bdi>, and the attempts agree on another answer.
        </p>
      )}
      {error && <Unreadable error={error} />}
      {!row.place && <p class="note">The store held no details of this evaluation.</p>}
      {detail && (
        <>
          <Problem detail={detail} />
          {detail.suite_check && <SuiteCheck check={detail.suite_check} />}
          <Trail trail={detail.trail} suspects={row.suspect_tests} />
          <div class="card">
            {Object.keys(detail.further).length > 0 && (
              <Fold label="Other fields of the result" isOpen>
                <Fields value={detail.further} />
              </Fold>
            )}
            {detail.calls.length > 0 && (
              <Fold label={isWholeRun ? 'Model calls' : 'Model calls of the whole run'}>
                <Calls calls={detail.calls} />
              </Fold>
            )}
            {detail.transcript?.[0] && (
              <Fold label="Transcript">
                <Transcript calls={detail.transcript} />
              </Fold>
            )}
            <Fold label="Settings">
              <Fields value={{ environment: detail.environment, ...detail.settings }} />
            </Fold>
          </div>
        </>
      )}
    </div>
  );
}
