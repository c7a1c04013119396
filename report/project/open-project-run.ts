import { UnknownRunError } from '../../client/errors';
import type { PrismflowClient } from '../../client/prismflow-client';
import type { ProjectManifest, ProjectRequest, StepResult } from '../../contracts/project/project';
import type { RunResult } from '../../contracts/result';
import type { TranscriptCall } from '../../contracts/role-call';
import { childId } from '../../contracts/study/study';
import { transcriptOf } from '../../store/read-transcript';
import { UNNAMED_MODEL } from '../flatten-result';
import { summaryBeside, type FileGroup } from '../open-files';
import { stateOf } from '../open-sources';
import type { ProjectRun, ProjectSummary } from './project-summary';

export interface OpenProjectRun {
  id: string;
  state: ProjectRun['state'];
  started_at: string;
  model: string;
  promptCount: number;
  /** Of the first prompt that has ended. Null, like the manifest, if none has. */
  request: ProjectRequest | null;
  manifest: ProjectManifest | null;
  /** Each prompt's result in turn; null if it has not ended. */
  results(): AsyncGenerator<RunResult<StepResult> | null>;
  transcript(result: RunResult<StepResult>): Promise<TranscriptCall[]>;
  picture(ref: string): Promise<Buffer | null>;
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
  const common = {
    id,
    state: stateOf(record),
    started_at: record.started_at,
    model: record.models[0] ?? UNNAMED_MODEL,
    promptCount: problem_count,
    transcript: (result: RunResult<StepResult>) => transcriptOf(store, result),
    // A lost picture must not cost the report. The page says that it is missing.
    picture: (ref: string) => store.blobs.get(ref).catch(() => null),
  };
  for await (const result of results()) {
    const request = requestOf(result);
    if (!request) continue;
    const manifest = await store.blobs.getJson<ProjectManifest>(request.manifest_ref);
    return { ...common, request, manifest, results };
  }
  // A prompt that ends from now on is left out, since without its manifest it could not be classified.
  async function* resultsWithoutRequest(): AsyncGenerator<RunResult<StepResult> | null> {
    for await (const result of results()) yield requestOf(result) ? null : result;
  }
  return { ...common, request: null, manifest: null, results: resultsWithoutRequest };
}

/** From a report's files, which hold no pictures or system prompts. */
export async function openProjectFile(group: FileGroup): Promise<OpenProjectRun> {
  const { path, id, ownId, first, count, models, results } = group;
  const { runs } = await summaryBeside<ProjectSummary>(path);
  return {
    id,
    state: runs?.find((run) => run.id === ownId)?.state ?? 'finished',
    started_at: first.started_at,
    model: models[0]!,
    promptCount: count,
    request: requestOf(first as RunResult<unknown> as RunResult<StepResult>),
    manifest: null,
    results: results as () => AsyncGenerator<RunResult<unknown>> as OpenProjectRun['results'],
    transcript: async () => [],
    picture: async () => null,
  };
}
