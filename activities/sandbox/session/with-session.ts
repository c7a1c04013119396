import { spawn } from 'node:child_process';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../../contracts/errors';
import { PACKAGE_ROOT } from '../../../formats/folders';
import { WORK_FOLDER, type BubblewrapPlan } from '../bubblewrap/bubblewrap-arguments';
import { explainFailure, ONLY_BUBBLEWRAP } from '../bubblewrap/explain-failure';
import { NOBODY, spawnConfined } from '../bubblewrap/spawn-confined';
import { SandboxError } from '../sandbox-error';
import type { Programs } from '../start-runner';
import { Session } from './session';

export type SessionPlan = Pick<BubblewrapPlan, 'mounts' | 'links' | 'diskMib'>;

const SANDBOX_FOLDER = join(PACKAGE_ROOT, 'activities/sandbox');
const HOME = '/tmp/home';

/** What every command of a session is given, in place of the worker's environment. */
export function baseEnvironment({ root }: Session): Record<string, string> {
  return { HOME: root + HOME, TMPDIR: `${root}/tmp`, LANG: 'C.UTF-8', TZ: 'UTC', PATH: '/usr/bin:/bin' };
}

/** Without bubblewrap, a temporary folder stands for the root, and links stand for the mounts. */
export async function withSession<T>(
  programs: Programs,
  plan: SessionPlan,
  signal: AbortSignal,
  use: (session: Session) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const session = new Session(launch(programs, plan), programs.bwrap !== null, signal);
  try {
    await session.ready();
    for (const path of [HOME, WORK_FOLDER]) session.send({ kind: 'folder', path: session.root + path });
    if (session.isConfined) await nameUserAndHost(session);
    else linkMounts(session, plan);
    return await use(session);
  } finally {
    await session.close();
  }
}

function launch({ python, bwrap }: Programs, plan: SessionPlan): ReturnType<typeof spawnConfined> {
  if (bwrap === null) {
    const script = join(SANDBOX_FOLDER, 'session/session.py');
    return spawn(python.executable, ['-SB', script], { env: { TMPDIR: tmpdir() }, detached: true });
  }
  const own = ['session', 'runner'].map((name) => ({
    host: join(SANDBOX_FOLDER, name),
    inside: `/sandbox/${name}`,
  }));
  try {
    return spawnConfined(
      { bwrap, python: python.executable },
      {
        command: [python.executable, '-SB', '/sandbox/session/session.py'],
        mounts: [...own, ...python.paths.map((host) => ({ host })), ...plan.mounts],
        links: { ...plan.links, '/etc/hosts': '/tmp/.hosts', '/etc/passwd': '/tmp/.passwd' },
        environment: { PYTHONUTF8: '1' },
        diskMib: plan.diskMib,
      },
    );
  } catch (error) {
    throw new SandboxError(explainFailure(messageOf(error), ONLY_BUBBLEWRAP));
  }
}

/** Servers look up `localhost`, and tools the current user. */
async function nameUserAndHost(session: Session): Promise<void> {
  const user = process.getuid?.() || NOBODY;
  await session.write('/tmp/.hosts', Buffer.from('127.0.0.1 localhost sandbox\n'));
  await session.write('/tmp/.passwd', Buffer.from(`sandbox:x:${user}:${user}::${HOME}:/bin/sh\n`));
}

function linkMounts(session: Session, { mounts, links = {} }: SessionPlan): void {
  const link = (path: string, target: string): void =>
    session.send({ kind: 'link', path: session.root + path, target });
  for (const { host, inside, entries } of mounts) {
    if (!inside) continue;
    if (entries) for (const name of entries) link(`${inside}/${name}`, `${host}/${name}`);
    else link(inside, host);
  }
  for (const [path, target] of Object.entries(links)) link(path, target);
}
