import type { Command } from 'commander';
import type { ApiFlags } from '../../api/access';
import type { RunningApi } from '../../api/start-api';
import { dataFolder } from '../../formats/folders';
import { onInterrupt } from '../exit';
import { port } from '../flags';
import { note, print, table } from '../output/terminal';
import { waitForServers } from '../servers/configured-servers';
import { joinServers } from '../servers/join-servers';
import { apiSettingsFrom, withApiFlags } from './serve';
import { withWorkerFlags, workUntil, type WorkerFlags } from './worker';

interface UpFlags extends WorkerFlags, ApiFlags {
  temporalPort?: number;
  uiPort?: number;
  redisPort?: number;
}

export function defineUp(program: Command): void {
  withWorkerFlags(withApiFlags(program.command('up')))
    .description('run the whole local stack in the foreground')
    .option('--temporal-port <port>', "Temporal's port (default: 7233)", port)
    .option('--ui-port <port>', "the Web UI's port (default: 8233)", port)
    .option('--redis-port <port>', "Redis's port (default: any free one)", port)
    .action(up);
}

async function up(flags: UpFlags): Promise<void> {
  await waitForServers(process.env);
  const { startApi } = await import('../../api/start-api.js');
  const settings = await apiSettingsFrom(flags);
  const signal = onInterrupt();
  const servers = await joinServers({
    resident: true,
    ports: { temporal: flags.temporalPort, ui: flags.uiPort, redis: flags.redisPort },
    preferredPorts: { temporal: 7233, ui: 8233 },
  });
  let api: RunningApi | undefined;
  let isReady = false;
  try {
    api = await startApi(servers, settings, {
      signal,
      note,
      isReady: () => isReady,
      orAnyPort: flags.port === undefined,
    });
    await workUntil(signal, servers, flags, () => {
      isReady = true;
      const rows = [
        ['API', api?.url],
        ['Viewer', `${api?.url}/ui`],
        ['Web UI', servers.uiUrl],
        ['Temporal', servers.temporal.connection.address],
        ['Redis', withoutSecrets(servers.redisUrl)],
        ['Data', dataFolder(process.env)],
      ].filter((row): row is string[] => Boolean(row[1]));
      print(`prismflow is up. Ctrl-C stops it.\n${table(rows).replace(/^/gm, '  ')}`);
    });
  } finally {
    await api?.close();
    await servers.leave();
  }
}

/** A password may stand before the host or in the query. */
function withoutSecrets(url: string): string {
  const { protocol, host, pathname } = new URL(url);
  return `${protocol}//${host}${pathname}`;
}
