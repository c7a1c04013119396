import type { Command } from 'commander';
import type { Listener } from '../../workers/local-stack/guard-ui';
import { aborted, onInterrupt } from '../exit';
import { port } from '../flags';
import { print } from '../output/terminal';

export function defineGuardUi(program: Command): void {
  program
    .command('guard-ui')
    .argument('<host>', "the UI's host")
    .argument('<port>', "the UI's port", port)
    .description("serve a Temporal Web UI of your own, and refuse foreign web pages' requests")
    .option('--host <address>', 'where to listen', '127.0.0.1')
    .option('--port <port>', 'the port to listen on', port, 8233)
    .action(serveGuard);
}

async function serveGuard(host: string, uiPort: number, at: Listener): Promise<void> {
  const { guardUi } = await import('../../workers/local-stack/guard-ui.js');
  const signal = onInterrupt();
  await guardUi(at, { host, port: uiPort });
  print(`The Web UI is at http://localhost:${at.port}. Ctrl-C stops it.`);
  await aborted(signal);
}
