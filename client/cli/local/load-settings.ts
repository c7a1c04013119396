import type { Command } from 'commander';
import { loadKeys } from '../../../activities/providers/load-keys';

/** Reads `.env` and `apis.key`. `grade` needs nothing from them, so a broken one does not stop it. */
export async function loadSettings(command: Command): Promise<void> {
  if (command.name() !== 'grade') await loadKeys(process.cwd(), process.env);
}
