import { callApi, startServe } from '../support/call-api';
import { until } from '../support/cli';
import { startRunningStack } from '../support/running-stack';

const REQUEST = { concept: 'recursion', difficulty_level: 'easy' };
const INTERACTION = { session_id: 's', role: 'problem_solver', input_data: { problem_statement: 'p' } };
let stack: Awaited<ReturnType<typeof startRunningStack>>;
beforeAll(async () => void (stack = await startRunningStack()));
afterAll(() => stack?.close());

describe.each(['redis', 'temporal'])('with %s', (server) => {
  test.each(['SIGSTOP', 'SIGKILL'])(
    'down by %s, the API answers 503, starts nothing, and recovers',
    async (signal) => {
      const record = stack.user.stack();
      const env = { REDIS_URL: record.redis_url, TEMPORAL_ADDRESS: record.temporal_address };
      const routes: [string, object?][] = [
        ['POST /interact', INTERACTION],
        ['POST /run-challenge', REQUEST],
        ['POST /runs', REQUEST],
        ['GET /runs/none'],
        ['POST /runs/none/cancel'],
        ['GET /ready'],
      ];
      if (server === 'redis') routes.push(['GET /runs'], ['GET /active_sessions'], ['DELETE /session/s']);
      stack.provider.script();

      // Left alone, the supervisor would start the server again at once.
      process.kill(record.supervisor.pid, 'SIGSTOP');
      process.kill(record[server].pid, signal);
      let late;
      try {
        late = await startServe(stack.user, [], env);
        await Promise.all(
          [stack.apiUrl, late.url].flatMap((url) =>
            routes.map(async ([route, body]) => {
              const answer = await callApi(url, route, body);
              expect([route, answer.status, answer.body.detail.toLowerCase()]).toEqual([
                route,
                503,
                expect.stringContaining(server),
              ]);
            }),
          ),
        );
        expect((await callApi(late.url, 'GET /health')).status).toBe(200);
      } finally {
        if (signal === 'SIGSTOP') process.kill(record[server].pid, 'SIGCONT');
        process.kill(record.supervisor.pid, 'SIGCONT');
      }

      for (const url of [stack.apiUrl, late.url]) {
        await until(async () => (await callApi(url, 'POST /interact', INTERACTION)).status === 200);
      }
      expect(stack.provider.calls).toHaveLength(2);
      expect((await callApi(late.url, 'GET /runs')).body).toEqual([]);
      late.kill('SIGTERM');
      expect((await late.done).status).toBe(0);
    },
  );
});
