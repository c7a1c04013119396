import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../contracts/files/package-root';
import { findProgram } from '../../workers/programs/find-program';
import type { workspace } from '../support/cli';

const SIZE_BYTES = 32 * 1024 * 1024;

/** A real tmpfs at `name` in the user's folder. Only the command that `start` runs has it mounted. */
export async function smallDisk(user: ReturnType<typeof workspace>, name: string) {
  const path = join(user.folder, name);
  mkdirSync(path);
  const mount = [
    await findProgram('bwrap'),
    '--dev-bind',
    '/',
    '/',
    '--size',
    `${SIZE_BYTES}`,
    '--tmpfs',
    path,
  ];
  const prismflow = [process.execPath, join(PACKAGE_ROOT, 'bin/prismflow.js')];
  const program = [
    ...mount,
    '--die-with-parent',
    'sh',
    '-c',
    'echo $$ > pid && exec "$@"',
    'sh',
    ...prismflow,
  ];
  /** The disk as seen from outside, while the command runs. */
  const inside = (file: string) =>
    join('/proc', readFileSync(join(user.folder, 'pid'), 'utf8').trim(), 'root', path, file);
  return {
    path,
    inside,
    start: (args: string[], more = {}) => user.start(args, more, program),
    fill: () => expect(() => writeFileSync(inside('ballast'), Buffer.alloc(SIZE_BYTES))).toThrow('ENOSPC'),
    makeRoom: () => rmSync(inside('ballast')),
  };
}
