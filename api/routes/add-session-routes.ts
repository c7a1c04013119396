import { z } from 'zod';
import type { Api, RouteContext } from '../api';
import { HttpError } from '../errors';
import { interactBody, sessionParams } from '../request-schemas';
import { requireRedis, requireServers, requireWorkers } from '../require-servers';
import { activeSessions, BAD_BODY, failure, sessionHistory, UNAVAILABLE } from '../response-schemas';
import { whileConnected } from '../while-connected';

const tags = ['Sessions'];

/** The routes of PrismBench's LLM service. */
export function addSessionRoutes(api: Api, { client, stopping }: RouteContext): void {
  const { sessions } = client.store;
  const preHandler = (): Promise<void> => requireRedis(client);

  api.post(
    '/interact',
    {
      schema: {
        tags,
        summary: 'Call a role',
        description: 'The role sees its earlier turns in the session, and this turn is added to them.',
        body: interactBody,
        response: {
          200: z
            .object({ message: z.string(), session_id: z.string() })
            .describe("`message` is the role's response."),
          404: failure('No such role.'),
          500: failure('The inputs fit no template, the role file is broken, or the provider failed.'),
          ...BAD_BODY,
          ...UNAVAILABLE,
        },
      },
    },
    async ({ body }, reply) => {
      requireWorkers(await requireServers(client), ['workflows', 'models']);
      return whileConnected(reply, stopping, (signal) => client.interact(body, { signal }), {
        detail: "The API is stopping. The reply will be in the session's history.",
      });
    },
  );

  api.get(
    '/session_history/:session_id',
    {
      preHandler,
      schema: {
        tags,
        summary: "Get a session's history",
        params: sessionParams,
        response: { 200: sessionHistory.describe('By role; empty for an unknown session.'), ...UNAVAILABLE },
      },
    },
    async ({ params: { session_id } }) => ({
      session_id,
      history: await sessions.histories(session_id),
      ...((await client.store.studies.find(session_id)) && {
        study: await client.studies.status(session_id),
      }),
    }),
  );

  api.get(
    '/active_sessions',
    {
      preHandler,
      schema: {
        tags,
        summary: 'Get all sessions',
        response: {
          200: activeSessions.describe('Every `session:*` hash, by its Redis key.'),
          ...UNAVAILABLE,
        },
      },
    },
    () => sessions.activeSessions(),
  );

  api.delete(
    '/session/:session_id',
    {
      preHandler,
      schema: {
        tags,
        summary: 'Delete a session',
        params: sessionParams,
        response: {
          200: z.object({ message: z.string() }).describe('It is deleted.'),
          404: failure('No such session.'),
          ...UNAVAILABLE,
        },
      },
    },
    async ({ params: { session_id } }) => {
      if (await sessions.deleteSession(session_id)) return { message: `Session ${session_id} deleted` };
      throw new HttpError(404, `Session ${session_id} not found`);
    },
  );
}
