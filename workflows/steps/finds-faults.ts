import type { RoleReply } from '../../contracts/role-call';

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
