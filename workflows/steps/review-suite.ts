import type { RoleReply } from '../../contracts/role-call';
import type { ChallengeRun } from './challenge';
import { askAgain, noteRejected, type Suite } from './suite';

/** Has the validator read the suite. If it finds faults, the suite is revised once, unless it was given. */
export async function reviewSuite(run: ChallengeRun, suite: Suite): Promise<Suite> {
  const { test_validation } = run.request;
  if (suite.isGiven && test_validation !== undefined)
    return Object.assign(suite, { validation: test_validation });

  const report = await run.agents.test_validator.call({
    problem_statement: suite.problem,
    test_cases: suite.tests,
  });
  suite.validation = report.response;
  if (suite.isGiven || !findsFaults(report)) return suite;
  noteRejected(run, suite, report.response);
  return askAgain(run, suite, {
    why: 'A reviewer found faults in your last suite',
    feedback: report.response,
    label: 'revision',
  });
}

const VERDICT_LINE =
  /^[ \t#>*`_-]*(?:final )?(?:verdict|result|status|conclusion)[\s*`_]*:[\s*`_]*(invalid|not valid|valid)\b/gim;
const BARE_VERDICT = /^[ \t#>*`_-]*(INVALID|VALID)\b/gm;
const JSON_VERDICT = /"(?:is_)?valid"\s*:\s*(true|false)/g;

/** Whether a validator clearly rejects the suite. Prose is not guessed at: "invalid input" is no finding. */
export function findsFaults({ response, outputs }: Pick<RoleReply, 'response' | 'outputs'>): boolean {
  const typed = outputs.valid ?? outputs.is_valid;
  if (typeof typed === 'boolean') return !typed;
  const verdict = [VERDICT_LINE, JSON_VERDICT, BARE_VERDICT]
    .map((pattern) => [...response.matchAll(pattern)].at(-1)?.[1])
    .find((found) => found !== undefined);
  return /^(invalid|not valid|false)$/i.test(verdict ?? '');
}
