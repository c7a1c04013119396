import { dataFolder } from '../../../contracts/files/data-folder';
import { EXIT } from '../exit-status';
import { onInterrupt } from '../on-interrupt';
import { print, table } from '../terminal';
import { joinServers } from './join-servers';
import { workUntil, type WorkerFlags } from './worker-command';

export interface UpFlags extends WorkerFlags {
  port?: number;
  temporalPort?: number;
  uiPort?: number;
  redisPort?: number;
}

export async function upCommand(flags: UpFlags): Promise<number> {
  const signal = onInterrupt();
  const servers = await joinServers({
    resident: true,
    ports: { temporal: flags.temporalPort, ui: flags.uiPort, redis: flags.redisPort },
    preferredPorts: { temporal: 7233, ui: 8233 },
  });
  try {
    await workUntil(signal, servers, flags, () => {
      const rows = [
        ['Web UI', servers.uiUrl],
        ['Temporal', servers.temporal.connection.address],
        ['Redis', servers.redisUrl.replace(/\/\/.*@/, '//')],
        ['Data', dataFolder(process.env)],
      ].filter((row): row is string[] => Boolean(row[1]));
      print(`prismflow is up. Ctrl-C stops it.\n${table(rows).replace(/^/gm, '  ')}`);
    });
    return EXIT.ran;
  } finally {
    await servers.leave();
  }
}
