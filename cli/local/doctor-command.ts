import { Sandbox } from '../../activities/sandbox/sandbox';
import { checkServers, checkWorkers, degraded, healthOf, type Check } from '../../client/check-health';
import type { WorkerReport } from '../../contracts/worker-report';
import { describeWorker } from '../../workers/describe-worker';
import { findProgram } from '../../workers/programs/find-program';
import { EXIT } from '../exit-status';
import { note, print, printJson, table } from '../terminal';
import { withClient } from './with-client';

export async function doctorCommand({ json }: { json?: boolean }): Promise<number> {
  let live: WorkerReport[] = [];
  const servers = await withClient(async (client) => {
    live = await client.store.workers.live().catch(() => []);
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

  const rows = Object.entries(health.checks).map(([name, { status, detail }]) => [status, name, detail]);
  if (json) printJson(health);
  else print(table(rows));
  return health.status === 'healthy' ? EXIT.ran : EXIT.couldNotFinish;
}

async function describeThisMachine(): Promise<WorkerReport> {
  const sandbox = new Sandbox({ findBwrap: () => findProgram('bwrap', note) });
  const health = await sandbox.health();
  await sandbox.close();
  return describeWorker(
    { id: 'doctor', takes: ['workflows', 'models', 'sandbox'], sandbox: health },
    process.env,
  );
}
