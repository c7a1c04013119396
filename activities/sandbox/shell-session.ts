import type { Backend, SessionSpec } from './backend';
import { NOBODY } from './backends/bubblewrap';
import type { Session } from './session';

export const HOME = '/tmp/home';
export const SHELL_SPEC: SessionSpec = { diskMib: 1, needs: ['loopback'] };

/** What a user's tools are given, in place of the worker's environment. */
export function baseEnvironment({ root }: Session): Record<string, string> {
  return { HOME: root + HOME, TMPDIR: `${root}/tmp`, LANG: 'C.UTF-8', TZ: 'UTC', PATH: '/usr/bin:/bin' };
}

/** A session for ordinary tools and servers, which look up `localhost` and the current user. The caller closes it. */
export async function openWithUser(
  backend: Backend,
  spec: SessionSpec,
  signal?: AbortSignal,
): Promise<Session> {
  const hosts = spec.sharesNetwork ? null : { '/etc/hosts': '/tmp/.hosts' };
  const links = { ...spec.links, ...hosts, '/etc/passwd': '/tmp/.passwd' };
  const session = await backend.open({ ...spec, links }, signal);
  return session.closeOnError(async () => {
    const user = process.getuid?.() || NOBODY;
    session.makeFolder(HOME);
    await session.write('/tmp/.hosts', '127.0.0.1 localhost sandbox\n');
    await session.write('/tmp/.passwd', `sandbox:x:${user}:${user}::${HOME}:/bin/sh\n`);
    return session;
  });
}

export async function withShellSession<T>(
  backend: Backend,
  spec: SessionSpec,
  signal: AbortSignal,
  use: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await openWithUser(backend, { ...SHELL_SPEC, ...spec }, signal);
  try {
    return await use(session);
  } finally {
    await session.close();
  }
}
