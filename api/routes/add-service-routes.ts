import { z } from 'zod';
import { environmentsOf } from '../../client/check-health';
import { answerSoon } from '../../client/errors';
import type { Api, RouteContext } from '../api';
import { HttpError } from '../errors';
import { requireWorkers } from '../require-servers';
import { environment, failure, readiness, UNAVAILABLE } from '../response-schemas';

const tags = ['Service'];
// Word for word what PrismBench's LLM service answers, since probes compare these.
const ROOT = {
  message: 'PrismBench - LLM Interface - Alive',
  documentation: '/docs',
  redoc: '/redoc',
  health: '/health',
};
const ALIVE = { status: 'healthy', service: 'llm_interface' };

const exactly = (body: Record<string, string>): z.ZodType =>
  z.object(Object.fromEntries(Object.entries(body).map(([field, value]) => [field, z.literal(value)])));

export function addServiceRoutes(api: Api, { client, isReady }: RouteContext): void {
  api.get(
    '/',
    {
      schema: {
        tags,
        summary: 'Get links to the docs',
        response: { 200: exactly(ROOT).describe('The links.') },
      },
    },
    async () => ROOT,
  );

  api.get(
    '/health',
    {
      schema: {
        tags,
        summary: 'Check that the API is alive',
        security: [],
        response: {
          200: exactly(ALIVE).describe('It is, whatever the state of the servers.'),
          503: failure('The worker of `up` is still starting.'),
        },
      },
    },
    async () => {
      if (isReady?.() === false) throw new HttpError(503, 'The worker is still starting.');
      return ALIVE;
    },
  );

  api.get(
    '/ready',
    {
      schema: {
        tags,
        summary: 'Check that runs can be served',
        description:
          "Temporal, Redis, workers, the sandbox, disk space and each environment's agents. No model is called.",
        response: {
          200: readiness.describe('Every check is healthy.'),
          503: readiness.extend({ detail: z.string() }).describe('A check is degraded.'),
        },
      },
    },
    async (_, reply) => {
      const health = await client.health();
      if (health.status === 'healthy') return health;
      const names = Object.keys(health.checks).filter((name) => health.checks[name]?.status === 'degraded');
      reply.code(503);
      return { ...health, detail: `Degraded: ${names.join(', ')}` };
    },
  );

  api.get(
    '/environments',
    {
      schema: {
        tags,
        summary: 'List environments',
        response: { 200: z.array(environment).describe('What the live workers offer.'), ...UNAVAILABLE },
      },
    },
    async () => {
      const workers = await answerSoon('Redis', client.store.workers.live());
      requireWorkers(workers, ['workflows']);
      return environmentsOf(workers);
    },
  );
}
