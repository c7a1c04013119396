import { UnknownRunError } from '../../client/errors';
import type { PrismflowClient } from '../../client/prismflow-client';
import { ConfigurationError } from '../../contracts/errors';
import { PROJECT_WORKFLOW } from '../../contracts/project/project';

/** Whether all the ids name project runs, or none does. Anything between is an error. */
export async function areProjectRuns({ store }: PrismflowClient, ids: string[]): Promise<boolean> {
  let project: string | undefined;
  let other: string | undefined;
  for (const id of ids) {
    const study = await store.studies.find(id);
    const environment = study?.shape.environment ?? (await store.runs.summary(id))?.environment;
    if (environment === undefined) throw new UnknownRunError(id);
    if (environment !== PROJECT_WORKFLOW) other ??= id;
    else if (study) project ??= id;
    else {
      throw new ConfigurationError(
        `"${id}" is one prompt of a project run. Give the run's id instead: ${id.replace(/-p\d+-m\d+$/, '')}`,
      );
    }
  }
  if (project !== undefined && other !== undefined) {
    throw new ConfigurationError(
      `"${project}" is a project run and "${other}" is not. Their scores measure different things, so report them separately.`,
    );
  }
  return project !== undefined;
}
