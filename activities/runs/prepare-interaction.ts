import type { Interaction } from '../../contracts/interaction';
import { parseInteraction } from '../../contracts/interaction-schema';
import type { Store } from '../../store/open-store';
import { chooseTemplate } from '../roles/choose-template';
import { loadRole, UnknownRoleError } from '../roles/load-role';
import { checkWorkers } from './check-workers';

export type PreparedInteraction =
  (Omit<Interaction, 'input_data'> & { role_ref: string }) | { unknown_role: string };

/** Checks an interaction, and stores its role as it is now, so that a repeated call sends the same. */
export async function prepareInteraction(
  input: unknown,
  store: Store,
  env: NodeJS.ProcessEnv,
): Promise<PreparedInteraction> {
  const { session_id, role: name, input_data } = parseInteraction(input);
  try {
    const role = await loadRole(name, env);
    chooseTemplate(role, Object.keys(input_data));
    checkWorkers(await store.workers.live(), { models: new Map([[name, role]]), needsSandbox: false });
    return { session_id, role: name, role_ref: await store.blobs.putJson(role) };
  } catch (error) {
    if (error instanceof UnknownRoleError) return { unknown_role: error.message };
    throw error;
  }
}
