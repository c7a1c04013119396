import { isUtf8 } from 'node:buffer';
import { existsSync, lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { ConfigurationError } from '../../contracts/errors';
import { dataFolder } from '../folders';
import { git, GitError, nullIfNo } from './git';

/** A path of a repository, before its content is read. With no `object`, that content is on the disk. */
export interface Listed {
  path: string;
  kind: 'file' | 'program' | 'link' | 'submodule';
  bytes: number;
  object?: string;
  /** Of a link on the disk. */
  target?: string;
}

/** Keys, and what belongs to one machine. They are left out unless git tracks them. */
const LOCAL_FILES = [
  ...['.env', '.env.*', '!.env.example', '!.env.sample', '!.env.template', 'apis.key'],
  ...['.prismflow', 'node_modules', '.venv', '__pycache__', '.pytest_cache', '.DS_Store'],
];
const UNTRACKED = ['ls-files', '-z', '--others', ...LOCAL_FILES.map((pattern) => `--exclude=${pattern}`)];
const KIND_OF_MODE: Record<string, Listed['kind']> = {
  100755: 'program',
  120000: 'link',
  160000: 'submodule',
};

/** `bare` is also a `.git` folder. */
export async function kindOfFolder(folder: string): Promise<'work_tree' | 'bare' | 'plain'> {
  try {
    const isInside = await git(folder, ['rev-parse', '--is-inside-work-tree']);
    return isInside.toString().trim() === 'true' ? 'work_tree' : 'bare';
  } catch (error) {
    if (error instanceof GitError && error.message.includes('not a git repository')) return 'plain';
    throw error;
  }
}

function linesOf(output: Buffer): string[] {
  const lines = output.toString().split('\0').filter(Boolean);
  if (isUtf8(output)) return lines;
  const name = lines
    .find((line) => line.includes('\uFFFD'))
    ?.split('\t')
    .at(-1);
  throw new ConfigurationError(`the name of ${JSON.stringify(name)} is not UTF-8`);
}

/** The commit's files under this folder of its repository. */
export async function listCommit(folder: string, hash: string): Promise<Listed[]> {
  return linesOf(await git(folder, ['ls-tree', '-r', '-z', '--long', hash])).map((line) => {
    const tab = line.indexOf('\t');
    const [mode = '', , object, size] = line.slice(0, tab).split(/ +/);
    const path = line.slice(tab + 1);
    if (path.split('/').some((part) => /^(\.{0,2}|\.git)$/i.test(part)))
      throw new ConfigurationError(`the commit holds ${JSON.stringify(path)}, which git would not check out`);
    return { path, kind: KIND_OF_MODE[mode] ?? 'file', bytes: Number(size) || 0, object };
  });
}

/** The files as they are: those that git tracks, and those that it would add. `folder` is a real path. */
export async function listFolder(folder: string): Promise<Listed[]> {
  const listed: Listed[] = [];
  const data = dataFolder(process.env);
  for (const name of await namesIn(folder)) {
    const path = name.replace(/\/$/, '');
    const place = join(folder, path);
    // A tracked file may be gone, or its folder may have become a link.
    if (!existsSync(dirname(place)) || realpathSync.native(dirname(place)) !== dirname(place)) continue;
    if (place.startsWith(`${data}/`) && data.startsWith(`${folder}/`)) continue;
    const found = lstatSync(place, { throwIfNoEntry: false });
    if (found?.isFile())
      listed.push({ path, kind: found.mode & 0o100 ? 'program' : 'file', bytes: found.size });
    else if (found?.isSymbolicLink())
      listed.push({ path, kind: 'link', bytes: 0, target: readlinkSync(place) });
    else if (found?.isDirectory() && existsSync(join(place, '.git')))
      for (const inner of await listFolder(place)) listed.push({ ...inner, path: `${path}/${inner.path}` });
    else if (found?.isDirectory()) listed.push({ path, kind: 'submodule', bytes: 0 });
  }
  return listed;
}

async function namesIn(folder: string): Promise<Set<string>> {
  const isTracked =
    (await kindOfFolder(folder)) === 'work_tree' &&
    (existsSync(join(folder, '.git')) ||
      !(await git(folder, ['check-ignore', '--quiet', '.']).catch(nullIfNo)));
  if (isTracked) return new Set(linesOf(await git(folder, [...UNTRACKED, '--cached', '--exclude-standard'])));

  // An empty repository elsewhere has git read a plain folder's .gitignore files too.
  const empty = await mkdtemp(join(tmpdir(), 'prismflow-git-'));
  try {
    await Promise.all(['objects', 'refs'].map((name) => mkdir(join(empty, name))));
    await writeFile(join(empty, 'HEAD'), 'ref: refs/heads/main\n');
    const args = [`--git-dir=${empty}`, '--work-tree=.', ...UNTRACKED, '--exclude-per-directory=.gitignore'];
    return new Set(linesOf(await git(folder, args)));
  } finally {
    await rm(empty, { recursive: true, force: true });
  }
}
