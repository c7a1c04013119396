import { readFileSync } from 'node:fs';
import { historyFromJSON } from '@temporalio/common/lib/proto-utils';
import { DefaultLogger, Runtime } from '@temporalio/worker';
import { BUNDLE_PATH } from '../../workers/bundle-workflows';
import { withWorkflowTimeout } from '../../workers/start-worker';
import { readFixture } from '../upgrades/fixture-sets';

// `withWorkflowTimeout` overrides a protected method of the SDK, which a new version may stop calling.

const BLOCK_PAST_SDK_LIMIT = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5500);';
const bundle = readFileSync(BUNDLE_PATH, 'utf8');
const { history } = readFixture('v5', 'histories').find(({ workflowId }) => workflowId === 'pass');

beforeAll(() => void Runtime.install({ logger: new DefaultLogger('ERROR') }));

const replay = (timeoutMs, code) =>
  withWorkflowTimeout(timeoutMs).runReplayHistory(
    { workflowBundle: { code }, sinks: { cancels: { announce: { fn() {} } } } },
    historyFromJSON(history),
    'pass',
  );

test("with no timeout, workflow code may block for longer than the SDK's 5 s", async () => {
  const blocking = bundle.replace(/function environmentWorkflow\(.*\{/, `$& ${BLOCK_PAST_SDK_LIMIT}`);
  expect(blocking).toContain(BLOCK_PAST_SDK_LIMIT);
  await expect(replay(undefined, blocking)).resolves.toBeUndefined();
});

test("a timeout takes the place of the SDK's", async () => {
  // It blocks while loading, since a timeout inside a workflow ends the process on Node 20.
  const blocking = bundle.replace('function environmentWorkflow(', `${BLOCK_PAST_SDK_LIMIT} $&`);
  await expect(replay(123, blocking)).rejects.toMatchObject({
    message: expect.stringContaining('123ms'),
  });
});
