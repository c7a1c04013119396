import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { browserMounts, launcherOf } from '../../browser/with-browser';
import { withShellSession } from '../../sandbox/shell-session';
import { SCANNER } from './find-unsafe-uses';
import type { Placement } from './place-dependencies';
import { registrySettings, withoutSecrets } from './registry-settings';
import { BROWSER_LAUNCHER, Workspace, type Project } from './workspace';

/** Copies the project into a new sandbox, with `generated` laid over it. The copy holds no link of the user's. */
export function withWorkspace<T>(
  project: Project,
  { folder, mounts, links, copies }: Placement,
  generated: Map<string, string>,
  use: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const { layout, files, tools, settings, backend, signal } = project;
  const chromium = layout.test_command === null ? null : project.chromium;
  const needed = [...tools.mounts, ...(chromium ? browserMounts(chromium) : [])];
  const plan = {
    mounts: [...new Map(needed.map((mount) => [mount.host, mount])).values(), SCANNER, ...mounts],
    links: { ...tools.links, ...links },
    diskMib: settings.disk_mib,
  };
  return withShellSession(backend, plan, signal, async (session) => {
    // Tools keep their caches in the nearest one, and a parent's is read-only.
    session.makeFolder(join(folder, 'node_modules'));
    if (chromium) await session.write(BROWSER_LAUNCHER, launcherOf(chromium), true);
    const executables = new Set<string>();
    const own = [...files].map(([name, path]) => [join(folder, name), path] as const);
    for (const [inside, path] of new Map([...own, ...copies])) {
      if ((await stat(path)).mode & 0o100) executables.add(inside);
      await session.write(inside, await readFile(path), executables.has(inside));
    }
    for (const [name, path] of registrySettings(layout)) {
      await session.write(join(folder, name), withoutSecrets(await readFile(path, 'utf8')));
    }
    for (const [name, code] of generated) {
      await session.write(join(folder, name), code, executables.has(join(folder, name)));
    }
    return use(new Workspace(project, session, folder));
  });
}
