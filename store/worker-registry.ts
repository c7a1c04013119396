import type { Redis } from 'ioredis';
import type { WorkerReport } from '../contracts/worker-report';

const INDEX_KEY = 'prismflow:workers';
const keyOf = (id: string): string => `prismflow:worker:${id}`;

const CANCELS_KEY = 'prismflow:cancels';
const CANCEL_LIFE_MS = 30_000;

export const REPORT_INTERVAL_MS = 1500;
const REPORT_LIFE_MS = 4 * REPORT_INTERVAL_MS;

/** The workers that are alive now. Temporal goes on listing a dead poller for minutes. */
export class WorkerRegistry {
  constructor(private readonly redis: Redis) {}

  async report(report: WorkerReport): Promise<void> {
    await Promise.all([
      this.redis.set(keyOf(report.id), JSON.stringify(report), 'PX', REPORT_LIFE_MS),
      this.redis.sadd(INDEX_KEY, report.id),
    ]);
  }

  async withdraw(id: string): Promise<void> {
    await Promise.all([this.redis.del(keyOf(id)), this.redis.srem(INDEX_KEY, id)]);
  }

  /** Tells all workers that a run has cancelled a step. */
  async announceCancel(runId: string): Promise<void> {
    await this.redis.multi().sadd(CANCELS_KEY, runId).pexpire(CANCELS_KEY, CANCEL_LIFE_MS).exec();
  }

  /** The runs that have lately cancelled a step. */
  cancels(): Promise<string[]> {
    return this.redis.smembers(CANCELS_KEY);
  }

  /** Fails if Redis is down, full or read-only. */
  async probeWrite(): Promise<void> {
    await this.redis.set(keyOf('probe'), '', 'PX', 1);
  }

  async live(): Promise<WorkerReport[]> {
    const ids = await this.redis.smembers(INDEX_KEY);
    const reports = ids.length > 0 ? await this.redis.mget(ids.map(keyOf)) : [];
    const dead = ids.filter((_, index) => reports[index] === null);
    if (dead.length > 0) await this.redis.srem(INDEX_KEY, dead);
    return reports.filter((json) => json !== null).map((json) => JSON.parse(json) as WorkerReport);
  }
}
