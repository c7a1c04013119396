import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

function findRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) ? folder : findRoot(dirname(folder));
}

/** The folder that holds prismflow's package.json, whether this file runs from the source or from dist/. */
export const PACKAGE_ROOT = findRoot(__dirname);
