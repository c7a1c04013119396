import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import type { FastifySchema } from 'fastify';
import { z } from 'zod';
import { PACKAGE_ROOT, packageVersion } from '../../formats/folders';
import type { Api } from '../api';

const REDOC_BUNDLE = join(PACKAGE_ROOT, 'api/redoc/redoc.standalone.js.gz');
const REDOC_PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>prismflow API</title>
<link rel="icon" href="data:,">
<body style="margin: 0">
<redoc spec-url="/openapi.json"></redoc>
<script src="/redoc/bundle.js"></script>
</html>`;
// Keeps Redoc from fetching its logo, and a foreign page from framing "Try it out" under the user's clicks.
const POLICY =
  "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; worker-src blob:; frame-ancestors 'none'";

/** Call it before adding the routes to be described. */
export async function addDocsRoutes(api: Api, needsToken: boolean): Promise<void> {
  const version = packageVersion();
  api.addHook('onRequest', async (_, reply) => {
    reply.headers({ 'content-security-policy': POLICY, 'x-content-type-options': 'nosniff' });
  });
  await api.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'prismflow API', version, description: 'Measures how well language models write code.' },
      ...(needsToken && {
        components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
        security: [{ token: [] }],
      }),
    },
    transform: ({ schema, url }) => ({ url, schema: withJsonSchemas(schema ?? {}) }),
  });
  await api.register(swaggerUi, {
    routePrefix: '/docs',
    theme: { title: 'prismflow API' },
    uiConfig: { layout: 'BaseLayout', validatorUrl: null },
  });

  const hidden = { schema: { hide: true } };
  api.get('/openapi.json', hidden, async () => api.swagger());
  api.get('/redoc', hidden, (_, reply) => reply.type('text/html; charset=utf-8').send(REDOC_PAGE));
  api.get('/redoc/bundle.js', hidden, async (_, reply) =>
    reply.type('text/javascript; charset=utf-8').send(await promisify(gunzip)(await readFile(REDOC_BUNDLE))),
  );
}

function withJsonSchemas(schema: object): FastifySchema {
  const convert = ([name, part]: [string, unknown]): [string, unknown] => {
    if (name === 'response') return [name, withJsonSchemas(part as object)];
    if (!(part instanceof z.ZodType)) return [name, part];
    const { $schema, ...json } = z.toJSONSchema(part, { io: 'input', unrepresentable: 'any' });
    // zod drops the examples of a schema that transforms its input, and ours are inputs.
    const examples = part.meta()?.examples;
    return [name, examples ? { ...json, examples } : json];
  };
  return Object.fromEntries(Object.entries(schema).map(convert));
}
