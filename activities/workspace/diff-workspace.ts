import { isUtf8 } from 'node:buffer';
import { formatBytes, LIMITS } from '../../contracts/limits';
import type { Change } from '../../contracts/repository/snapshot';
import type { Workspace } from '../../contracts/repository/workspace';
import type { Store } from '../../store/open-store';
import { SnapshotStore } from '../../store/snapshot-store';
import { SandboxError } from '../sandbox/sandbox-error';
import { isGitPath, runGit } from './fresh-commit';
import { openBase } from './open-workspace';
import { takeSession } from './session-pool';
import type { Shell } from './shell';
import { TESTBED, type Room } from './tools';
import { filesIn, restore } from './workspace-files';

export type Diff = { patch: string } | { too_large: string };

const TOO_LARGE = { too_large: `The changes make a patch of over ${formatBytes(LIMITS.patchBytes)}.` };
const OUT = '/tmp/.patch';
/** A binary file's patch can be somewhat longer than the same change as text. */
const READ_BYTES = 4 * LIMITS.patchBytes;
// `add` gives 1 if it had to skip a name that git cannot hold, such as `.GIT`.
const STAGE = 'git -c core.protectNTFS=false add --all --ignore-errors || [ $? = 1 ]';
const DIFF = `git -c core.protectNTFS=false diff --cached --binary --no-renames | head -c ${READ_BYTES} > "$TMPDIR/.patch"`;
const AS_BINARY = "echo '* -diff' >> .git/info/attributes";

/** The workspace's changes as a patch for its base. git runs in a fresh sandbox, and never sees the agent's `.git`. */
export async function diffWorkspace(
  room: Room,
  { workspace }: { workspace: Workspace },
  store: Store,
  runId: string,
): Promise<Diff> {
  // The work is most likely over.
  await takeSession(runId)?.shell.session.close();
  const all = await new SnapshotStore(store.blobs).changesSince(null, workspace.snapshot_ref);
  const changes = all!.filter(([path]) => path.startsWith(`${TESTBED}/`) && !isGitPath(path));
  if (changes.length === 0) return { patch: '' };

  // git makes a copy of what changed.
  const larger = { ...room, limits: { ...room.limits, disk_mib: 3 * room.limits.disk_mib } };
  const { shell, madeBySetup } = await openBase(larger, store, workspace);
  try {
    await restore(shell.session, changes.map(forGit), filesIn(store.blobs));
    await restore(
      shell.session,
      madeBySetup.map((path) => [path, null]),
      filesIn(store.blobs),
    );
    return await patchOf(shell, larger);
  } finally {
    await shell.session.close();
  }
}

/** Readable, and with a time that differs from the base's, so that git looks at the bytes. */
function forGit([path, state]: Change): Change {
  const changed_ns = `${Date.now() + 1000}000000`;
  if (!state) return [path, null];
  if (state.kind === 'link') return [path, { kind: 'link', target: state.target, changed_ns }];
  if (state.kind === 'folder') return [path, { kind: 'folder', mode: 0o755, changed_ns }];
  return [path, { kind: 'file', ref: state.ref, size: state.size, mode: state.mode | 0o600, changed_ns }];
}

async function patchOf(shell: Shell, room: Room): Promise<Diff> {
  const sectionsAfter = async (script: string): Promise<Buffer[] | null> => {
    if (await runGit(shell, room, `${script}\n${DIFF}`)) return null;
    const patch = (await shell.session.read(OUT, 2 * READ_BYTES)).get('.');
    if (!patch) throw new SandboxError('git wrote no patch.');
    if (patch.length >= READ_BYTES) return null;
    const sections = patch.toString('latin1').split(/(?<=\n)(?=diff --git )/);
    return sections.map((section) => Buffer.from(section, 'latin1'));
  };
  const isText = (section: Buffer): boolean => isUtf8(section) && !section.includes(0);

  const plain = await sectionsAfter(STAGE);
  // A patch is a string, so a file that is not UTF-8 goes in git's binary form. The sections come in the same order.
  const binary = plain && !plain.every(isText) ? await sectionsAfter(AS_BINARY) : plain;
  if (!plain || !binary) return TOO_LARGE;
  // A link has no binary form, so one whose target is not UTF-8 is left out.
  const patch = Buffer.concat(plain.map((each, at) => (isText(each) ? each : binary[at]!)).filter(isText));
  return patch.length > LIMITS.patchBytes ? TOO_LARGE : { patch: patch.toString() };
}
