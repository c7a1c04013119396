import type { Command } from 'commander';
import type { ApiFlags } from '../../api/access';
import { aborted, onInterrupt } from '../exit';
import { wholeNumber } from '../flags';
import { note, print } from '../output/terminal';
import { joinServers } from '../servers/join-servers';

export function defineServe(program: Command): void {
  withApiFlags(program.command('serve')).description('run the HTTP API').action(serve);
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

async function serve(flags: ApiFlags): Promise<void> {
  const { apiSettings } = await import('../../api/access.js');
  const { startApi } = await import('../../api/start-api.js');
  const settings = apiSettings(flags, process.env);
  const signal = onInterrupt();
  const servers = await joinServers();
  try {
    const api = await startApi(servers, settings, { signal, note });
    print(`The API is at ${api.url}, with its reference at /docs. Ctrl-C stops it.`);
    if (servers.isUnattended) note('Runs need a worker: start `prismflow worker`, or use `prismflow up`.');
    await aborted(signal);
    await api.close();
  } finally {
    await servers.leave();
  }
}
