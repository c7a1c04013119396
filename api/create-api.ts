import cors from '@fastify/cors';
import fastify, { type FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { messageOf } from '../contracts/errors';
import { LIMITS } from '../contracts/limits';
import { describeIssues, formatProblem, type FieldPath } from '../contracts/schema-issues';
import { guardAccess, type ApiSettings } from './access';
import type { Api, RouteContext } from './api';
import { answerError, drainBody, HttpError } from './errors';
import { addDocsRoutes } from './routes/add-docs-routes';
import { addRunRoutes } from './routes/add-run-routes';
import { addServiceRoutes } from './routes/add-service-routes';
import { addSessionRoutes } from './routes/add-session-routes';
import { addStudyRoutes } from './routes/add-study-routes';
import { addViewerRoutes } from './routes/add-viewer-routes';

const METHODS = ['GET', 'POST', 'DELETE'] as const;

export async function createApi(
  context: RouteContext,
  settings: ApiSettings,
  note: (message: string) => void,
): Promise<Api> {
  const api: Api = fastify({
    bodyLimit: LIMITS.requestBytes,
    // For receiving a request. Answering one takes as long as its run.
    requestTimeout: 120_000,
    return503OnClosing: false,
    // A character of an id takes up to nine when it is URL-encoded.
    routerOptions: { maxParamLength: 9 * LIMITS.idCharacters, ignoreTrailingSlash: true },
    frameworkErrors: (error, _, reply) => answerError(error, reply, note),
  });

  api.removeAllContentTypeParsers();
  api.addContentTypeParser('*', { parseAs: 'buffer' }, async (request: FastifyRequest, bytes: Buffer) =>
    parseBody(bytes, request.headers['content-type']),
  );
  api.setValidatorCompiler<z.ZodType>(({ schema, httpPart }) => (data) => {
    const parsed = schema.safeParse(data);
    if (parsed.success) return { value: parsed.data };
    const isOfWhole = parsed.error.issues.some(({ code, path }) => code === 'invalid_type' && !path.length);
    const problems = describeIssues(parsed.error, schema);
    return { error: new HttpError(422, isOfWhole ? `${httpPart}: ${problems}` : problems) };
  });
  api.setSerializerCompiler(() => (data) => JSON.stringify(data));
  api.setErrorHandler(async (error, _, reply) => {
    await drainBody(reply);
    answerError(error, reply, note);
    return reply;
  });
  api.setNotFoundHandler(async ({ url, method: used }, reply) => {
    const allowed = METHODS.filter((method) => method !== used && api.findRoute({ method, url }));
    if (allowed.length === 0) throw new HttpError(404, 'No such route. /docs lists the routes.');
    reply.header('allow', allowed.join(', '));
    throw new HttpError(405, `This route takes ${allowed.join(' or ')}.`);
  });

  // Before the guard, since a browser's preflight carries no token.
  const { corsOrigins } = settings;
  if (corsOrigins.length > 0) {
    const origin = corsOrigins.includes('*') ? '*' : corsOrigins;
    await api.register(cors, { origin, methods: [...METHODS], exposedHeaders: ['location', 'retry-after'] });
  }
  api.addHook('onRequest', async (request) => guardAccess(request, settings));

  await addDocsRoutes(api, settings.token !== null);
  addRunRoutes(api, context);
  addStudyRoutes(api, context);
  addViewerRoutes(api, context);
  addSessionRoutes(api, context);
  addServiceRoutes(api, context);
  return api;
}

const MOST_DEPTH = LIMITS.jsonDepth;
const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;

/** A body with no Content-Type counts as JSON, as it does for FastAPI. */
function parseBody(bytes: Buffer, contentType = 'application/json'): unknown {
  if (bytes.length === 0) return undefined;
  if (!JSON_TYPE.test(contentType)) throw new HttpError(415, 'Content-Type: must be application/json');
  let body: unknown;
  try {
    body = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch (error) {
    throw new HttpError(422, `body: is not JSON in UTF-8: ${messageOf(error)}`);
  }
  checkShape(body, []);
  return body;
}

/** Refuses what later steps would drop without a word, or overflow the stack on. */
function checkShape(value: unknown, path: FieldPath): void {
  if (typeof value !== 'object' || value === null) return;
  if (path.length >= MOST_DEPTH) refuse(path.slice(0, 1), `is nested more than ${MOST_DEPTH} deep`);
  if (Object.hasOwn(value, '__proto__')) refuse([...path, '__proto__'], 'cannot be the name of a field');
  for (const [key, item] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    if (typeof item === 'object') checkShape(item, [...path, key]);
  }
}

function refuse(path: FieldPath, cause: string): never {
  throw new HttpError(422, formatProblem({ path, cause }));
}
