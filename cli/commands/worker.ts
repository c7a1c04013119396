import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { Option, type Command } from 'commander';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { WORK_KINDS, type WorkKind } from '../../contracts/task-queues';
import { aborted, onInterrupt } from '../exit';
import { count, NO_SANDBOX_FLAG, port } from '../flags';
import { waitForServers } from '../servers/configured-servers';
import { joinServers, type JoinedServers } from '../servers/join-servers';

export interface WorkerFlags {
  only?: WorkKind[];
  sandbox: boolean;
  modelSlots?: number;
  sandboxSlots?: number;
  metricsPort?: number;
  metricsHost?: string;
}

export function defineWorker(program: Command): void {
  withWorkerFlags(program.command('worker'))
    .description('run a worker')
    .addOption(new Option('--only <kinds...>', 'take only this work').choices(WORK_KINDS))
    .action(runWorker);
}

export function withWorkerFlags(command: Command): Command {
  return command
    .option('--model-slots <n>', 'model calls at once (default: 1000)', count)
    .option('--sandbox-slots <n>', 'sandbox runs at once (default: twice the cores)', count)
    .option('--metrics-port <port>', 'serve Prometheus metrics at /metrics', port)
    .option('--metrics-host <address>', 'where to serve them (default: 127.0.0.1)')
    .option(...NO_SANDBOX_FLAG);
}

async function runWorker(flags: WorkerFlags): Promise<void> {
  await waitForServers(process.env);
  const signal = onInterrupt();
  const servers = await joinServers();
  try {
    await workUntil(signal, servers, flags);
  } finally {
    await servers.leave();
  }
}

/** Runs a worker until `signal` aborts, and then until the work in flight is stored. */
export async function workUntil(
  signal: AbortSignal,
  servers: JoinedServers,
  { only = WORK_KINDS, sandbox, metricsPort, metricsHost, modelSlots, sandboxSlots }: WorkerFlags,
  onReady?: () => void,
): Promise<void> {
  const { installRuntime, startWorker } = await import('../../workers/start-worker.js');
  const logger = installRuntime(
    'INFO',
    metricsPort ? await metricsAddress(metricsHost, metricsPort) : undefined,
  );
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
    onReady?.();
    await Promise.race([aborted(signal), worker.stopped]);
  } finally {
    await worker.stop();
  }
}

/** The address as Temporal's runtime wants it. It is tried here, where a failure can name the flags. */
async function metricsAddress(host = '127.0.0.1', port: number): Promise<string> {
  const server = createServer().listen(port, host);
  try {
    await once(server, 'listening');
  } catch (error) {
    throw new ConfigurationError(`--metrics-host ${host} --metrics-port ${port}: ${messageOf(error)}`);
  }
  const { address, family } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return `${family === 'IPv6' ? `[${address}]` : address}:${port}`;
}
