import { DEFAULT_ENVIRONMENT_CONFIG } from '../../contracts/environment-config';
import { ConfigurationError } from '../../contracts/errors';
import { modelLabel } from '../../contracts/model';
import type { ProjectRequest } from '../../contracts/project/project';
import type { RunSetup } from '../../contracts/run-setup';
import type { Store } from '../../store/open-store';
import { checkWorkers } from '../runs/check-workers';

// Each command of a project has a limit of its own, so the prompt as a whole needs only a backstop.
const WORKING_SECONDS = 24 * 60 * 60;

/** A project run is a study whose fixed problems are its prompts. They all share one model and recording. */
export async function projectSetup(firstPromptRef: string | undefined, store: Store): Promise<RunSetup> {
  const request = firstPromptRef ? await store.blobs.getJson<ProjectRequest>(firstPromptRef) : null;
  if (!request?.manifest_ref) throw new ConfigurationError('Start a project run with `prismflow project`.');
  const { model, rating_model, recording_ref } = request;
  const models = recording_ref ? [] : Object.entries({ '--model': model, '--rating-model': rating_model });
  checkWorkers(await store.workers.live(), { models: new Map(models), needsSandbox: true });
  return {
    config: { ...DEFAULT_ENVIRONMENT_CONFIG, timeout: WORKING_SECONDS },
    agents: {},
    model: modelLabel(model),
    recording_ref,
  };
}
