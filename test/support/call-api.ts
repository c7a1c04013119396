import { request } from 'node:http';
import { until, type workspace } from './cli';

/** Over `node:http`, which unlike `fetch` sends any Host and Origin. A body that is not text is sent as JSON. */
export function callApi(base: string, route: string, body?: unknown, headers = {}, signal?: AbortSignal) {
  const [method, path] = route.split(' ');
  const text = typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
  const type = body === undefined ? {} : { 'content-type': 'application/json' };
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests look at any field of the answer
  return new Promise<{ status: number; headers: Record<string, unknown>; body: any }>((resolve, reject) => {
    request(base, { method, path, signal, headers: { ...type, ...headers } }, async (response) => {
      const answer = Buffer.concat(await response.toArray()).toString();
      const isJson = response.headers['content-type']?.includes('json');
      resolve({
        status: response.statusCode,
        headers: response.headers,
        body: isJson ? JSON.parse(answer) : answer,
      });
    })
      .on('error', reject)
      .end(text);
  });
}

/** `prismflow serve` on a free port. */
export async function startServe(user: ReturnType<typeof workspace>, flags: string[] = [], env = {}) {
  const serve = user.start(['serve', '--port', '0', ...flags], env);
  const url = await Promise.race([
    until(() => /http:\/\/[\d.:]+/.exec(serve.output.stdout)?.[0]),
    serve.done.then(({ stderr }) => Promise.reject(new Error(`serve ended: ${stderr}`))),
  ]);
  return { ...serve, url };
}
