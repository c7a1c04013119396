import { MockActivityEnvironment } from '@temporalio/testing';
import { DefaultLogger } from '@temporalio/worker';
import { Sandbox } from '../../../activities/sandbox/sandbox';
import { createGradingActivities } from '../../../activities/grading/grading-activities';
import { onWorker } from '../../support/on-worker';
import { limits, sharedSandbox } from '../../support/shared-sandbox';

const activityContext = () => new MockActivityEnvironment({}, { logger: new DefaultLogger('ERROR') });
const sandbox = sharedSandbox();
const activities = createGradingActivities(() => sandbox, {});
const attempt = {
  solution: 'def solution(): return 1',
  tests: 'def test_a(): assert solution()',
  limits: limits(),
};

test('a verdict comes with its working time', async () => {
  const output = await activityContext().run(activities.runTests, attempt);
  expect(output).toMatchObject({ verdict: { status: 'passed' }, working_ms: expect.any(Number) });
});

test('a broken sandbox is retried, then ends the run', async () => {
  const { runTests } = createGradingActivities(
    () => new Sandbox({ findBwrap: async () => '/bin/false', confinement: 'bubblewrap' }),
    {},
  );
  const run = onWorker(runTests);
  for (let tries = 1; tries < 4; tries++)
    await expect(run(attempt)).rejects.toMatchObject({ name: 'SandboxError' });
  await expect(run(attempt)).rejects.toMatchObject({ nonRetryable: true, details: [{ kind: 'sandbox' }] });
});

test("a path that leaves the folder is the environment's fault", async () => {
  const input = { command: ['true'], files: { '../a': '' }, limits: limits() };
  const running = activityContext().run(activities.runCommand, input);
  await expect(running).rejects.toMatchObject({ nonRetryable: true, details: [{ kind: 'environment' }] });
});

test('a cancel ends the activity as cancelled', async () => {
  const environment = activityContext();
  const running = environment.run(activities.runCommand, { command: ['sleep', '999'], limits: limits() });
  setTimeout(() => environment.cancel(), 100);
  await expect(running).rejects.toMatchObject({ name: 'CancelledFailure' });
});
