import type { z } from 'zod';
import { environmentsOf } from '../client/check-health';
import type { PrismflowClient } from '../client/prismflow-client';
import { requestDigest } from '../contracts/digest';
import { isBuiltIn } from '../contracts/environments/built-in';
import { ConfigurationError, messageOf } from '../contracts/errors';
import { idSchema } from '../contracts/interaction-schema';
import { asksForTask, defaultEnvironment, type RunRequest } from '../contracts/request';
import { parseRequest } from '../contracts/request-schema';
import type { WorkerReport } from '../contracts/worker-report';
import { HttpError } from './errors';
import { refusalOfTask, type runQuery } from './request-schemas';
import { requireServers, requireWorkers } from './require-servers';

/** Starts a run only if it can be taken up now, or attaches to the one that has its id and request. */
export async function startRun(
  client: PrismflowClient,
  { environment_name, retry, ...query }: z.output<typeof runQuery>,
  body: RunRequest,
): Promise<{ id: string; attached: boolean }> {
  const environment = environment_name ?? defaultEnvironment(body);
  const { id, request: checked } = checkBody(environment, body, query.id);
  const isTask = asksForTask(environment, checked);
  const refusal = isTask && refusalOfTask(checked);
  if (refusal) throw new HttpError(422, refusal);
  const workers = await requireServers(client);
  const request = isTask ? await storePublicTask(client, checked) : checked;
  const earlier = id === undefined ? null : await client.store.runs.summary(id);
  if (id !== undefined && !earlier && (await client.studies.has(id)))
    throw new HttpError(409, `The id "${id}" holds a study. Choose a new id.`);
  if (!earlier || (retry && earlier.outcome === 'error')) checkTakers(workers, environment, request);
  if (earlier && retry) await refuseOtherRequest(client, earlier.id, environment, request);

  const started = await client.start(request, { environment, id, retry });
  if (started.attached) await refuseOtherRequest(client, started.id, environment, request);
  return started;
}

/** It is read here, since the client and the worker would fetch it with their owner's git credentials. */
function storePublicTask(client: PrismflowClient, request: RunRequest): Promise<RunRequest> {
  return client.storeTask(request, { isAnonymous: true }).catch((error: unknown) => {
    throw error instanceof ConfigurationError ? new HttpError(422, error.message) : error;
  });
}

function checkBody(
  environment: string,
  body: RunRequest,
  queryId?: string,
): { id?: string; request: RunRequest } {
  // To a custom environment, `id` is a field like any other.
  const { id: bodyId, ...rest } = body;
  const namesRun = isBuiltIn(environment);
  const id = idSchema.nullish().safeParse(queryId ?? (namesRun ? bodyId : null));
  if (!id.success) throw new HttpError(422, `id: ${id.error.issues[0]?.message}`);
  try {
    return { id: id.data ?? undefined, request: parseRequest(environment, namesRun ? rest : body) };
  } catch (error) {
    throw new HttpError(422, messageOf(error).replace(/^Bad request: /, ''));
  }
}

export function checkTakers(workers: WorkerReport[], environment: string, request: RunRequest): void {
  requireWorkers(workers, ['workflows']);
  const names = environmentsOf(workers).map(({ name }) => name);
  if (!names.includes(environment)) {
    throw new HttpError(404, `No such environment: "${environment}". There are: ${names.join(', ')}.`);
  }
  if (!request.replay) requireWorkers(workers, ['models']);
  if (isBuiltIn(environment)) requireWorkers(workers, ['sandbox']);
}

/** Another request's result must never pass for this one's. */
async function refuseOtherRequest(
  client: PrismflowClient,
  id: string,
  environment: string,
  request: RunRequest,
): Promise<void> {
  const stored = await client.store.runs.result(id);
  const execution = stored ? null : await client.temporal.describe(id);
  // A run that was refused at its start, or that Temporal's own tools started, has no request to compare yet.
  const digest = stored?.request ? requestDigest(stored.request) : execution?.memo?.request_digest;
  const isSameEnvironment = (stored?.environment ?? execution?.type ?? environment) === environment;
  if (isSameEnvironment && (digest === undefined || digest === requestDigest(request))) return;
  throw new HttpError(409, `The id "${id}" holds a run with another request. Choose a new id.`);
}
