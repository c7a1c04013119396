import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

/** Where fetched programs are kept, for all data folders of this user. */
export function cacheFolder(): string {
  const chosen = process.env.XDG_CACHE_HOME;
  if (chosen && isAbsolute(chosen)) return join(chosen, 'prismflow');
  return join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache', 'prismflow');
}
