import { createHash } from 'node:crypto';
import type { Role } from '../../contracts/role';
import type { RoleCall } from '../../contracts/role-call';

/** A session's own history is left out of the digest: it grows when this very call is stored. */
export function callKey(call: RoleCall, role: Role, prompt: string): string {
  const { model_provider, model_name, api_base, model_params, system_prompt } = role;
  const sent = [
    call.role,
    model_provider,
    model_name,
    api_base,
    model_params,
    system_prompt,
    prompt,
    call.history,
  ];
  return `${call.turn}@${createHash('sha256').update(JSON.stringify(sent)).digest('hex').slice(0, 16)}`;
}
