import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join, resolve } from 'node:path';

function findRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) ? folder : findRoot(dirname(folder));
}

/** The folder that holds prismflow's package.json, whether this file runs from the source or from dist/. */
export const PACKAGE_ROOT = findRoot(__dirname);

export const packageVersion = (): string =>
  JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')).version;

/** Where the local stack keeps its data. */
export function dataFolder(env: Record<string, string | undefined>): string {
  return resolve(env.PRISMFLOW_HOME || '.prismflow');
}

/** Where fetched programs are kept, for all data folders of this user. */
export function cacheFolder(): string {
  const chosen = process.env.XDG_CACHE_HOME;
  if (chosen && isAbsolute(chosen)) return join(chosen, 'prismflow');
  return join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache', 'prismflow');
}
