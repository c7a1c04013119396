import type { WorkKind } from '../../contracts/task-queues';
import { installRuntime } from '../../workers/install-runtime';
import { startWorker } from '../../workers/start-worker';
import { EXIT } from '../exit-status';
import { aborted, onInterrupt } from '../on-interrupt';
import { joinServers, type JoinedServers } from './join-servers';
import { metricsAddress } from './metrics-address';

export interface WorkerFlags {
  only?: WorkKind[];
  sandbox: boolean;
  modelSlots?: number;
  sandboxSlots?: number;
  metricsPort?: number;
  metricsHost?: string;
}

export async function workerCommand(flags: WorkerFlags): Promise<number> {
  const signal = onInterrupt();
  const servers = await joinServers();
  try {
    await workUntil(signal, servers, flags);
    return EXIT.ran;
  } finally {
    await servers.leave();
  }
}

/** Runs a worker until `signal` aborts, and then until the work in flight is stored. */
export async function workUntil(
  signal: AbortSignal,
  servers: JoinedServers,
  {
    only = ['workflows', 'models', 'sandbox'],
    sandbox,
    metricsPort,
    metricsHost,
    modelSlots,
    sandboxSlots,
  }: WorkerFlags,
  onReady?: () => Promise<void> | void,
): Promise<void> {
  const logger = installRuntime({
    level: process.env.PRISMFLOW_DEBUG ? 'DEBUG' : 'INFO',
    metricsAddress: metricsPort ? await metricsAddress(metricsHost, metricsPort) : undefined,
  });
  const worker = await startWorker({
    ...servers,
    modelSlots,
    sandboxSlots,
    takes: [...new Set(only)],
    env: process.env,
    unsandboxed: sandbox ? undefined : () => true,
    onProgress: (message) => logger.info(message),
  });
  try {
    const health = worker.report.sandbox;
    if (health && (!health.ok || !sandbox)) logger.warn(health.detail);
    logger.info('Worker ready', {
      takes: worker.report.takes,
      temporal: servers.temporal.connection.address,
    });
    await onReady?.();
    await Promise.race([aborted(signal), worker.stopped]);
  } finally {
    await worker.stop();
  }
}
