import { posix } from 'node:path';
import { LRUCache } from 'lru-cache';
import { ConfigurationError } from '../../contracts/errors';
import type { Change } from '../../contracts/repository/snapshot';
import type { Tree, WorkspaceBase } from '../../contracts/repository/workspace';
import type { Store } from '../../store/open-store';
import { BASE_SECONDS, commitTree, isGitPath, stageTree } from './fresh-commit';
import { shellOf, type Shell } from './shell';
import { openShellSession, TESTBED, type Room, type ShellSession } from './tools';
import { backdate, filesIn, listWorkspace, restore } from './workspace-files';

export type { Shell };

const GIT_FOLDER = `${TESTBED}/.git`;
const TREE_NS = `${BASE_SECONDS}000000000`;
/** git would read every file again if its index were no newer than they are. */
const LATER_NS = `${BASE_SECONDS + 60}000000000`;
/** The clock of files lags behind. */
const CLOCK_LAG_MS = 20;

/** A base's `.git`, and the topmost paths that `setup` added to the workspace. */
interface Commit {
  files: Map<string, Buffer>;
  madeBySetup: string[];
}

/** Committing takes most of the time that a base does. */
const commits = new LRUCache<string, Commit>({
  maxSize: 256 * 2 ** 20,
  sizeCalculation: ({ files, madeBySetup }) =>
    [...files.values(), ...madeBySetup].reduce((sum, { length }) => sum + length, 1),
});

/** A fresh sandbox with the base: the tree, what `setup` made, and one fresh commit. It is thrown away afterwards. */
export async function withFreshWorkspace<T>(
  room: Room,
  store: Store,
  base: WorkspaceBase,
  use: (shell: Shell) => Promise<T>,
): Promise<T> {
  const { shell } = await openBase(room, store, base);
  try {
    return await use(shell);
  } finally {
    await shell.session.close();
  }
}

/** The caller closes the session. */
export async function openBase(
  room: Room,
  { blobs }: Store,
  base: WorkspaceBase,
): Promise<{ shell: Shell; madeBySetup: string[] }> {
  const tree = changesOf(await blobs.getJson<Tree>(base.tree_ref));
  if (base.setup) throw new ConfigurationError('setup cannot be run yet.');

  const openedMs = Date.now() - CLOCK_LAG_MS;
  const opened = await openShellSession(room);
  const { session } = opened;
  return session.closeOnError(async () => {
    await restore(session, tree, filesIn(blobs));
    const key = JSON.stringify([base.tree_ref]);
    const known = commits.get(key);
    if (!known) await stageTree(opened, room);
    const commit = known ?? (await makeCommit(opened, room, tree));
    commits.set(key, commit);
    // Also where it was just made, so that the first session is like the others.
    await restore(session, gitChangesOf(commit), async (name) => commit.files.get(name)!);
    await backdate(session, openedMs, LATER_NS);
    return { shell: shellOf(opened, room), madeBySetup: commit.madeBySetup };
  });
}

function changesOf({ files }: Tree): Change[] {
  return Object.entries(files)
    .map(([path, entry]): Change => [`${TESTBED}/${path}`, { ...entry, changed_ns: TREE_NS }])
    .filter(([path]) => !isGitPath(path));
}

async function makeCommit(shell: ShellSession, room: Room, tree: Change[]): Promise<Commit> {
  const own = new Set([TESTBED]);
  for (let [path] of tree) for (; !own.has(path); path = posix.dirname(path)) own.add(path);
  const madeBySetup = (await listWorkspace(shell.session))
    .filter((path) => !own.has(path) && own.has(posix.dirname(path)) && path !== GIT_FOLDER)
    .sort();
  await commitTree(shell, room, madeBySetup);
  return { files: await shell.session.read(GIT_FOLDER, Number.MAX_SAFE_INTEGER), madeBySetup };
}

function gitChangesOf({ files }: Commit): Change[] {
  const folders = ['hooks', 'objects/info', 'objects/pack', 'refs/tags'];
  return [
    [GIT_FOLDER, null],
    ...folders.map((name): Change => [
      `${GIT_FOLDER}/${name}`,
      { kind: 'folder', mode: 0o755, changed_ns: LATER_NS },
    ]),
    ...[...files.keys()].map((name): Change => {
      const mode = name.startsWith('objects/') ? 0o444 : 0o644;
      return [`${GIT_FOLDER}/${name}`, { kind: 'file', ref: name, mode, changed_ns: LATER_NS }];
    }),
  ];
}
