import { apiSettings, type ApiFlags } from '../../api/api-settings';
import { startApi } from '../../api/start-api';
import { EXIT } from '../exit-status';
import { aborted, onInterrupt } from '../on-interrupt';
import { note, print } from '../terminal';
import { joinServers } from './join-servers';

export async function serveCommand(flags: ApiFlags): Promise<number> {
  const settings = apiSettings(flags, process.env);
  const signal = onInterrupt();
  const servers = await joinServers();
  try {
    const api = await startApi(servers, settings, { signal, note });
    print(`The API is at ${api.url}, with its reference at /docs. Ctrl-C stops it.`);
    if (servers.isUnattended) note('Runs need a worker: start `prismflow worker`, or use `prismflow up`.');
    await aborted(signal);
    await api.close();
    return EXIT.ran;
  } finally {
    await servers.leave();
  }
}
