import { apiSettings, type ApiFlags } from '../../api/api-settings';
import { startApi, type RunningApi } from '../../api/start-api';
import { dataFolder } from '../../formats/data-folder';
import { EXIT } from '../exit-status';
import { onInterrupt } from '../on-interrupt';
import { note, print, table } from '../terminal';
import { joinServers } from './join-servers';
import { workUntil, type WorkerFlags } from './worker-command';

export interface UpFlags extends WorkerFlags, ApiFlags {
  temporalPort?: number;
  uiPort?: number;
  redisPort?: number;
}

export async function upCommand(flags: UpFlags): Promise<number> {
  const settings = apiSettings(flags, process.env);
  const signal = onInterrupt();
  const servers = await joinServers({
    resident: true,
    ports: { temporal: flags.temporalPort, ui: flags.uiPort, redis: flags.redisPort },
    preferredPorts: { temporal: 7233, ui: 8233 },
  });
  let api: RunningApi | undefined;
  try {
    api = await startApi(servers, settings, { signal, note, orAnyPort: flags.port === undefined });
    await workUntil(signal, servers, flags, () => {
      const rows = [
        ['API', api?.url],
        ['Web UI', servers.uiUrl],
        ['Temporal', servers.temporal.connection.address],
        ['Redis', withoutSecrets(servers.redisUrl)],
        ['Data', dataFolder(process.env)],
      ].filter((row): row is string[] => Boolean(row[1]));
      print(`prismflow is up. Ctrl-C stops it.\n${table(rows).replace(/^/gm, '  ')}`);
    });
    return EXIT.ran;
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
