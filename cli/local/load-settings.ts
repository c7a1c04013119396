import type { Command } from 'commander';
import { loadKeys } from '../../activities/providers/load-keys';
import type { WorkKind } from '../../contracts/task-queues';

// `grade` needs no key, so a broken file must not stop it, and `serve` must hold none.
const KEYLESS_COMMANDS = ['grade', 'serve'];
const WORKER_COMMANDS = ['worker', 'up'];

/** Reads `.env` and `apis.key` for a command that may call a model, and holds a worker until its servers answer. */
export async function loadSettings(command: Command): Promise<void> {
  const { only } = command.opts<{ only?: WorkKind[] }>();
  const isKeyless = KEYLESS_COMMANDS.includes(command.name()) || (only && !only.includes('models'));
  if (!isKeyless) await loadKeys(process.cwd(), process.env);
  if (WORKER_COMMANDS.includes(command.name())) {
    await (await import('./wait-for-servers.js')).waitForServers(process.env);
  }
}
