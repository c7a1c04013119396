import { untakenKinds } from '../client/check-health';
import { answerSoon } from '../client/errors';
import type { PrismflowClient } from '../client/prismflow-client';
import type { WorkKind } from '../contracts/task-queues';
import type { WorkerReport } from '../contracts/worker-report';
import { HttpError } from './errors';

// Each route asks these before it acts. A command that is sent to a frozen server is carried out when the
// server thaws, long after its caller was told 503; a question does no harm then.

export async function requireRedis(client: PrismflowClient): Promise<void> {
  await answerSoon('Redis', client.store.redis.ping());
}

/** Gives the live workers, once both servers have answered. */
export async function requireServers(client: PrismflowClient): Promise<WorkerReport[]> {
  const [workers] = await Promise.all([
    answerSoon('Redis', client.store.workers.live()),
    client.temporal.checkNamespace(),
  ]);
  return workers;
}

export function requireWorkers(workers: WorkerReport[], kinds: WorkKind[]): void {
  const untaken = untakenKinds(workers, kinds);
  if (untaken.length === 0) return;
  throw new HttpError(503, `No worker takes: ${untaken.join(', ')}. Start \`prismflow worker\`.`);
}
