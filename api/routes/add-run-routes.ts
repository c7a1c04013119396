import { z } from 'zod';
import type { RunError } from '../../contracts/errors';
import { describeNewer } from '../../contracts/listing';
import type { Api, RouteContext } from '../api';
import { HttpError } from '../errors';
import { listQuery, runBody, runParams, runQuery } from '../request-schemas';
import { requireRedis, requireServers } from '../require-servers';
import * as answers from '../response-schemas';
import { startRun } from '../start-run';
import { whileConnected } from '../while-connected';

const { failure, failedRun, BAD_BODY, UNAVAILABLE } = answers;
const tags = ['Runs'];
const START = { tags, querystring: runQuery, body: runBody };
const START_FAILURES = { 404: failure('No such environment.'), ...BAD_BODY, ...UNAVAILABLE };
const RUN_FAILURES = { 404: failure('No such run.'), ...UNAVAILABLE };

export function addRunRoutes(api: Api, { client, stopping }: RouteContext): void {
  const preHandler = (): Promise<void> => requireRedis(client);

  api.post(
    '/run-challenge',
    {
      schema: {
        ...START,
        summary: 'Run and wait for the result',
        description: 'Waits for as long as the run takes. Hanging up does not cancel it.',
        response: {
          200: answers.result.describe('The outcome is `passed`, `failed` or `invalid`.'),
          409: failedRun('The run was cancelled, or the id holds another request.'),
          500: failedRun('The configuration, sandbox, time budget or environment stopped the run.'),
          502: failedRun('A provider stopped the run.'),
          ...START_FAILURES,
        },
      },
    },
    async ({ query, body }, reply) => {
      const { id } = await startRun(client, query, body);
      const result = await whileConnected(reply, stopping, (signal) => client.wait(id, { signal }), {
        id,
        detail: `The API is stopping. The run is kept: ask again with the id "${id}".`,
      });
      if (result.error) throw new HttpError(statusOf(result.error), result.error.message, result);
      return result;
    },
  );

  api.post(
    '/runs',
    {
      schema: {
        ...START,
        summary: 'Start a run',
        response: {
          200: answers.started.describe('This id already named the run.'),
          202: answers.started.describe('It has started.'),
          409: failure('The id holds another request.'),
          ...START_FAILURES,
        },
      },
    },
    async ({ query, body }, reply) => {
      const started = await startRun(client, query, body);
      reply.code(started.attached ? 200 : 202).header('location', `/runs/${encodeURIComponent(started.id)}`);
      return started;
    },
  );

  api.get(
    '/runs',
    {
      preHandler,
      schema: {
        tags,
        summary: 'List runs',
        querystring: listQuery,
        response: {
          200: z.array(answers.summary).describe('Newest first.'),
          422: BAD_BODY[422],
          ...UNAVAILABLE,
        },
      },
    },
    async ({ query }, reply) => {
      let newer = 0;
      const runs = await client.list({ ...query, onNewer: () => newer++ });
      if (newer > 0) reply.header('prismflow-left-out', describeNewer(newer));
      return runs;
    },
  );

  api.get(
    '/runs/:id',
    {
      preHandler,
      schema: {
        tags,
        summary: "Get a run's status",
        params: runParams,
        response: { 200: answers.status.describe('Its step, and the attempts so far.'), ...RUN_FAILURES },
      },
    },
    ({ params }) => client.status(params.id),
  );

  api.get(
    '/runs/:id/result',
    {
      preHandler,
      schema: {
        tags,
        summary: "Get a run's result",
        params: runParams,
        response: {
          200: answers.result.describe("The result, whatever its outcome. For a study's id, its status."),
          409: failure('The run has not finished.'),
          ...RUN_FAILURES,
        },
      },
    },
    async ({ params: { id } }) => {
      if (await client.studies.has(id)) return client.studies.status(id);
      const result = await client.result(id);
      // While a run is retried, the store still holds the error that it ended with before.
      const isRetried = result?.error && (await client.temporal.isRunning(id).catch(() => false));
      if (!result || isRetried) throw new HttpError(409, `Run "${id}" has not finished.`);
      return result;
    },
  );

  api.post(
    '/runs/:id/cancel',
    {
      schema: {
        tags,
        summary: 'Cancel a run',
        params: runParams,
        response: {
          200: z
            .object({ id: z.string(), cancelled: z.boolean() })
            .describe('`cancelled` is false if it had ended.'),
          ...RUN_FAILURES,
        },
      },
    },
    async ({ params: { id } }) => {
      await requireServers(client);
      return { id, cancelled: await client.cancel(id) };
    },
  );
}

/** Never 200, or a client that reads only `success` would count the fault against the model. */
function statusOf({ type, kind }: RunError): number {
  if (kind === 'cancelled') return 409;
  return type === 'AgentError' ? 502 : 500;
}
