import type { Command } from 'commander';
import { loadKeys } from '../../../activities/providers/load-keys';

// `grade` needs no key, so a broken file must not stop it, and `serve` must hold none.
const KEYLESS_COMMANDS = ['grade', 'serve'];

/** Reads `.env` and `apis.key`. */
export async function loadSettings(command: Command): Promise<void> {
  if (!KEYLESS_COMMANDS.includes(command.name())) await loadKeys(process.cwd(), process.env);
}
