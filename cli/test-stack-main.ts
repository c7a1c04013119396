// The child process behind `prismflow/testing`. It stops its servers when its parent goes away.
import { once } from 'node:events';
import { PrismflowClient } from '../client/prismflow-client';
import type { Order, Report } from '../client/testing/start-test-stack';
import { messageOf } from '../contracts/errors';
import { WORK_KINDS } from '../contracts/task-queues';
import { dataFolder } from '../formats/folders';
import { temporalAt } from '../formats/temporal-target';
import { joinLocalStack } from '../workers/local-stack/join-local-stack';
import { installRuntime, startWorker } from '../workers/start-worker';

const parentLeft = once(process, 'disconnect');

function report(message: Report): void {
  process.send?.(message, undefined, undefined, () => {});
}

function takeOrders(client: PrismflowClient): void {
  const starts = new Map<string, Promise<unknown>>();
  async function obey(order: Order): Promise<void> {
    const { id } = order;
    if ('cancel' in order) {
      await starts.get(id);
      await client.cancel(id);
      return;
    }
    starts.set(id, client.start(order.run.request, { id, environment: order.run.environment }));
    await starts.get(id);
    const result = await client.wait(id);
    report({ id, value: { result, histories: await client.history(id) } });
  }
  process.on('message', (order: Order) => {
    obey(order).catch((error: unknown) => report({ id: order.id, fault: messageOf(error) }));
  });
}

async function main(): Promise<void> {
  const { env } = process;
  const stack = await joinLocalStack({
    home: dataFolder(env),
    needs: { temporal: true, redis: true },
    onProgress: console.error,
  });
  try {
    const servers = { temporal: temporalAt(stack.temporalAddress ?? ''), redisUrl: stack.redisUrl ?? '' };
    installRuntime('ERROR');
    const worker = await startWorker({ ...servers, takes: WORK_KINDS, env });
    takeOrders(new PrismflowClient(servers));
    report({ id: 'ready', value: null });
    await Promise.race([parentLeft, worker.stopped]);
    // Nothing here is paid for, so work in flight gets only a moment.
    await Promise.race([worker.stop(), new Promise((resolve) => setTimeout(resolve, 2000))]);
  } finally {
    await stack.leave();
  }
}

void main().then(
  () => process.exit(0),
  (error: unknown) =>
    process.send?.({ id: 'ready', fault: messageOf(error) }, undefined, undefined, () => process.exit(1)),
);
