import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';
import { findProgram } from '../../workers/programs/find-program';
import type { workspace } from '../support/cli';

const SIZE_BYTES = 32 * 1024 * 1024;

/** A real tmpfs in the user's folder. Each command that `start` runs mounts a new one, which only it has. */
export async function smallDisk(user: ReturnType<typeof workspace>, { isFull = false } = {}) {
  const path = join(user.folder, 'disk');
  mkdirSync(path);
  const bwrap = [await findProgram('bwrap'), '--die-with-parent', '--dev-bind', '/', '/'];
  const script = `echo $$ > pid; ${isFull ? 'cat /dev/zero > disk/ballast 2> /dev/null;' : ''} exec "$@"`;
  const program = [
    ...[...bwrap, '--size', `${SIZE_BYTES}`, '--tmpfs', path],
    ...['sh', '-c', script, 'sh', process.execPath, join(PACKAGE_ROOT, 'bin/prismflow.js')],
  ];
  const ballast = () =>
    join('/proc', readFileSync(join(user.folder, 'pid'), 'utf8').trim(), 'root', path, 'ballast');
  return {
    path,
    start: (args: string[], more = {}) => user.start(args, more, program),
    fill: () => expect(() => writeFileSync(ballast(), Buffer.alloc(SIZE_BYTES))).toThrow('ENOSPC'),
    makeRoom: () => rmSync(ballast()),
  };
}
