import { UnknownRunError } from '../../client/errors';
import type { PrismflowClient } from '../../client/prismflow-client';
import type { ProjectManifest, ProjectRequest, StepResult } from '../../contracts/project/project';
import type { RunResult } from '../../contracts/result';
import { childId } from '../../contracts/study/study';
import type { StudyRecord } from '../../store/study-store';

export interface OpenProjectRun {
  record: StudyRecord;
  /** Of the first prompt that has ended. Null, like the manifest, if none has. */
  request: ProjectRequest | null;
  manifest: ProjectManifest | null;
  /** Each prompt's result in turn; null if it has not ended. */
  results(): AsyncGenerator<RunResult<StepResult> | null>;
}

/** A run that was ended from outside stores no request. */
export function requestOf(result: RunResult<StepResult> | null): ProjectRequest | null {
  const request = result?.request as Partial<ProjectRequest> | null | undefined;
  return request?.manifest_ref ? (request as ProjectRequest) : null;
}

export async function openProjectRun({ store }: PrismflowClient, id: string): Promise<OpenProjectRun> {
  const record = await store.studies.find(id);
  if (!record) throw new UnknownRunError(id);
  const { problem_count } = record.shape;
  async function* results(): AsyncGenerator<RunResult<StepResult> | null> {
    for (let index = 0; index < problem_count; index++)
      yield (await store.runs.result(childId(id, index, 0))) as RunResult<StepResult> | null;
  }
  for await (const result of results()) {
    const request = requestOf(result);
    if (!request) continue;
    const manifest = await store.blobs.getJson<ProjectManifest>(request.manifest_ref);
    return { record, request, manifest, results };
  }
  // A prompt that ends from now on is left out, since without its manifest it could not be classified.
  async function* resultsWithoutRequest(): AsyncGenerator<RunResult<StepResult> | null> {
    for await (const result of results()) yield requestOf(result) ? null : result;
  }
  return { record, request: null, manifest: null, results: resultsWithoutRequest };
}
