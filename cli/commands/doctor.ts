import type { Command } from 'commander';
import type { Check } from '../../client/check-health';
import { answerSoon } from '../../client/errors';
import { WORK_KINDS } from '../../contracts/task-queues';
import type { WorkerReport } from '../../contracts/worker-report';
import { EXIT, exitsWith } from '../exit';
import { JSON_FLAG, type JsonFlag } from '../flags';
import { show, table } from '../output/terminal';
import { sandboxHealth } from '../servers/open-sandbox';
import { withClient } from '../servers/with-client';

export function defineDoctor(program: Command): void {
  program
    .command('doctor')
    .description('check the set-up, without a paid call')
    .option(...JSON_FLAG)
    .action(exitsWith(doctor));
}

async function doctor(flags: JsonFlag): Promise<number> {
  const { checkServers, checkWorkers, degraded, healthOf } = await import('../../client/check-health.js');
  let live: WorkerReport[] = [];
  const servers = await withClient(async (client) => {
    live = await answerSoon('Redis', client.store.workers.live()).catch(() => []);
    return checkServers(client);
  }).catch((error: unknown): Record<string, Check> => ({
    temporal: degraded(error),
    redis: degraded(error),
  }));

  const workers = checkWorkers(live.length > 0 ? live : [await describeThisMachine()]);
  if (live.length === 0) {
    workers.workers = {
      status: 'healthy',
      detail: 'none running; a command starts its own, as checked below',
    };
  }
  const health = healthOf({ ...servers, ...workers });

  const rows = Object.entries(health.checks).map(([name, { status, detail, warning }]) =>
    warning ? ['warning', name, warning] : [status, name, detail],
  );
  show(health, flags, () => table(rows));
  return health.status === 'healthy' ? EXIT.ran : EXIT.couldNotFinish;
}

async function describeThisMachine(): Promise<WorkerReport> {
  const health = await sandboxHealth();
  const { describeWorker } = await import('../../workers/report-worker.js');
  return describeWorker({ id: 'doctor', takes: WORK_KINDS, sandbox: health }, process.env);
}
