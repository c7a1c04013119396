import { settingsOfModel } from '../../contracts/model';
import type { RunRequest } from '../../contracts/request';
import type { AgentSetup, RunSetup } from '../../contracts/run-setup';
import type { BlobStore } from '../../store/blob-store';
import type { ResolvedRun } from './resolve-run';

/** Stores the roles and any recording, so that every later step of a run sees them as they are now. */
export async function fixSetup(
  { config, roles, model }: ResolvedRun,
  replay: RunRequest['replay'],
  blobs: BlobStore,
): Promise<RunSetup> {
  const agents = await Promise.all(
    [...roles].map(async ([name, role]): Promise<[string, AgentSetup]> => {
      const agent = {
        ref: await blobs.putJson(role),
        templates: role.templates.map((template) => template.inputs.map((input) => input.name)),
        model: settingsOfModel(role),
      };
      return [name, agent];
    }),
  );
  const setup = { config, agents: Object.fromEntries(agents), model };
  return replay ? { ...setup, recording_ref: await blobs.putJson(replay) } : setup;
}
