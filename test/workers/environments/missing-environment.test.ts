import { PrismflowClient } from '../../../client/prismflow-client';
import { until, workspace } from '../../support/cli';

const SOURCE = `import { condition, defineSignal, setHandler } from '@temporalio/workflow';
  export default async () => {
    let go = false;
    setHandler(defineSignal('go'), () => void (go = true));
    await condition(() => go);
    return { success: true };
  };`;

test('a worker that cannot compile an environment leaves its runs in flight to one that can', async () => {
  const user = workspace();
  async function startWorker(source) {
    user.write('environments/environment_waits.ts', source);
    const worker = user.start(['worker', '--only', 'workflows']);
    await until(() => worker.output.stderr.includes('Worker ready'));
    return () => (worker.kill('SIGTERM'), worker.done);
  }
  let client;
  try {
    const holder = user.start(['worker', '--only', 'models']);
    await until(() => holder.output.stderr.includes('Worker ready'));
    const { temporal_address, redis_url } = user.stack();
    client = await PrismflowClient.connect({ TEMPORAL_ADDRESS: temporal_address, REDIS_URL: redis_url });

    let stop = await startWorker(SOURCE);
    const { id } = await client.start({}, { environment: 'environment_waits' });
    const handle = (await client.temporal.connect()).workflow.getHandle(id);
    const has = (field) =>
      until(async () => (await handle.fetchHistory()).events.some((event) => event[field]));
    await has('workflowTaskCompletedEventAttributes');
    await stop();

    stop = await startWorker('export default (');
    await handle.signal('go');
    await has('workflowTaskFailedEventAttributes');
    await stop();
    expect(await client.result(id)).toBeNull();

    await startWorker(SOURCE);
    expect((await client.wait(id)).outcome).toBe('passed');
  } finally {
    await client?.close();
    await user.close();
  }
});
