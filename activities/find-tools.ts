import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, delimiter, dirname, isAbsolute, join } from 'node:path';
import type { Env } from '../contracts/providers';
import type { Mount } from './sandbox/backend';

export const TOOLS_FOLDER = '/sandbox/bin';

export interface Tools {
  /** By name, as found on PATH. */
  programs: Map<string, string>;
  mounts: Mount[];
  links: Record<string, string>;
  environment: Record<string, string>;
}

// A version manager's shim needs the user's home. What it would run lies beside Node.
const SHIM_FOLDER = /\/(shims|\.volta\/bin)\/?$/;

/** The worker's own Node and the package managers on PATH, and what a sandbox needs to run them. */
export function findTools(env: Env): Tools {
  const node = realpathSync(process.execPath);
  const onPath = (env.PATH ?? '')
    .split(delimiter)
    .filter((path) => isAbsolute(path) && !SHIM_FOLDER.test(path));
  const programs = new Map([['node', node]]);
  for (const name of ['npm', 'npx', 'pnpm', 'yarn']) {
    const found = [...onPath, dirname(node)]
      .map((folder) => join(folder, name))
      .find((path) => existsSync(path) && statSync(path).isFile());
    if (found) programs.set(name, found);
  }
  const real = [...programs].map(([name, path]) => [name, realpathSync(path)] as const);
  const packages = real.map(([name, path]) => (name === 'node' ? path : packageOf(path)));
  const corepackHome =
    env.COREPACK_HOME || join(env.XDG_CACHE_HOME || join(env.HOME || homedir(), '.cache'), 'node/corepack');
  const usesCorepack = packages.some((path) => basename(path) === 'corepack');
  const needed = [...packages, ...librariesOf(node), ...(usesCorepack ? [corepackHome] : [])];
  return {
    programs,
    mounts: [...new Set(needed)].filter(existsSync).map((host) => ({ host })),
    links: Object.fromEntries(real.map(([name, path]) => [`${TOOLS_FOLDER}/${name}`, path])),
    environment: usesCorepack ? { COREPACK_HOME: corepackHome } : {},
  };
}

/** The package that a script belongs to, or the file alone if it is a whole program. */
function packageOf(program: string): string {
  const isPackage = (folder: string): boolean =>
    /npm|yarn|corepack/.test(basename(folder)) || basename(dirname(folder)).startsWith('@');
  const above = [dirname(program), dirname(dirname(program))];
  return above.find((folder) => isPackage(folder) && existsSync(join(folder, 'package.json'))) ?? program;
}

/** Debian, conda and Nix each keep parts of Node outside its program. */
function librariesOf(node: string): string[] {
  if (node.startsWith('/nix/store/')) return ['/nix/store'];
  const beside = join(node, '../../lib');
  const isShared = existsSync(beside) && readdirSync(beside).some((name) => name.startsWith('libnode.'));
  return ['/usr/share/nodejs', '/usr/share/node_modules', ...(isShared ? [beside] : [])];
}
