import type { Command } from 'commander';
import type { ApiFlags, ApiSettings } from '../../api/access';
import { aborted, onInterrupt } from '../exit';
import { wholeNumber } from '../flags';
import { note, print } from '../output/terminal';
import { joinServers } from '../servers/join-servers';

export function defineServe(program: Command): void {
  withApiFlags(program.command('serve'))
    .description('run the HTTP API')
    .action((flags: ApiFlags) => serve(flags, false));
}

export function defineView(program: Command): void {
  withApiFlags(program.command('view'))
    .description('look at runs and studies in a browser, live')
    .action((flags: ApiFlags) => serve(flags, true));
}

/** Of `.env` only the token is taken, since what listens on a port must hold no key. */
export async function apiSettingsFrom(flags: ApiFlags): Promise<ApiSettings> {
  const { apiSettings } = await import('../../api/access.js');
  const { variablesIn } = await import('../../activities/providers/keys.js');
  const token = process.env.PRISMFLOW_API_TOKEN?.trim() || (await variablesIn('.env')).PRISMFLOW_API_TOKEN;
  return apiSettings(flags, { PRISMFLOW_API_TOKEN: token });
}

export function withApiFlags(command: Command): Command {
  return command
    .option('--port <port>', "the HTTP API's port, or 0 for any (default: 8000)", wholeNumber(0, 65_535))
    .option(
      '--host <address>',
      'where the API listens; beyond loopback it needs PRISMFLOW_API_TOKEN (default: 127.0.0.1)',
    )
    .option('--cors-origin <origins...>', 'web pages that may call the API (default: none)');
}

async function serve(flags: ApiFlags, isViewer: boolean): Promise<void> {
  const { startApi } = await import('../../api/start-api.js');
  const settings = await apiSettingsFrom(flags);
  const signal = onInterrupt();
  const servers = await joinServers();
  try {
    const api = await startApi(servers, settings, {
      signal,
      note,
      orAnyPort: isViewer && flags.port === undefined,
    });
    if (isViewer) print(`The viewer is at ${api.url}/ui (Ctrl-C stops it)`);
    else
      print(`The API is at ${api.url}, with its reference at /docs and the viewer at /ui. Ctrl-C stops it.`);
    if (servers.isUnattended && !isViewer)
      note('Runs need a worker: start `prismflow worker`, or use `prismflow up`.');
    await aborted(signal);
    await api.close();
  } finally {
    await servers.leave();
  }
}
