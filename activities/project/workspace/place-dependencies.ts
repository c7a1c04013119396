import { existsSync, readdirSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { ConfigurationError } from '../../../contracts/errors';
import { WORK_FOLDER, type Mount } from '../../sandbox/backend';
import { installDependencies, readPackage } from './install-dependencies';
import { isWithin, listProjectFiles, projectFolders } from './list-project-files';
import type { Project } from './workspace';

/** Where a project and its dependencies lie in the sandbox. */
export interface Placement {
  folder: string;
  mounts: Mount[];
  links: Record<string, string>;
  /** More files to copy in, as path inside → path on the host. */
  copies: Map<string, string>;
}

// Each check makes these anew.
const TOOL_CACHE = /^\.(vite|vite-temp|vitest|cache|tmp|astro|angular)$/;
// Bubblewrap takes 9000 arguments, and each mount costs more than the one before.
const MOST_ENTRIES = 2000;
const LEFT_BY_INSTALL = ['yarn.lock', '.yarn/install-state.gz'];

/** Installs the dependencies if this machine has not. */
export async function placeDependencies(project: Project): Promise<Placement> {
  if (project.layout.skip_install) return placeInstalledByUser(project);
  const placement: Placement = { folder: WORK_FOLDER, mounts: [], links: {}, copies: new Map() };
  const installed = await installDependencies(project);
  if (installed === null) return placement;
  for (const name of project.files.keys()) {
    if (!/(^|\/)package\.json$/.test(name)) continue;
    mountEntries(placement, join(installed, dirname(name)), join(WORK_FOLDER, dirname(name)));
  }
  for (const name of LEFT_BY_INSTALL.filter((each) => existsSync(join(installed, each)))) {
    placement.copies.set(join(WORK_FOLDER, name), join(installed, name));
  }
  return placement;
}

/** Every package is read-only, in a `node_modules` that is the check's own, where tools can keep their caches. */
function mountEntries({ mounts, links }: Placement, holder: string, place: string): void {
  if (!hasModules(holder)) return;
  const [host, inside] = [realpathSync(join(holder, 'node_modules')), join(place, 'node_modules')];
  const all = readdirSync(host, { withFileTypes: true }).filter(({ name }) => !TOOL_CACHE.test(name));
  if (all.length > MOST_ENTRIES) return void mounts.push({ host, inside });
  const entries: string[] = [];
  for (const entry of all) {
    const target = entry.isSymbolicLink() ? readlinkSync(join(host, entry.name)) : null;
    if (target === null) entries.push(entry.name);
    else links[join(inside, entry.name)] = isAbsolute(target) ? relative(host, target) : target;
  }
  mounts.push({ host, inside, entries });
}

const hasModules = (folder: string): boolean => existsSync(join(folder, 'node_modules'));
const upFrom = (folder: string): string[] => (folder === '/' ? ['/'] : [folder, ...upFrom(dirname(folder))]);

/** Keeps the folders' places relative to each other, on which the links of a workspace rely. */
async function placeInstalledByUser({ layout, files }: Project): Promise<Placement> {
  const folders = projectFolders(layout).reverse();
  const ownPackage = files.get('package.json');
  const home = realpathSync(
    folders.find(hasModules) ??
      (ownPackage ? dirname(ownPackage) : (folders[0] ?? dirname(layout.config_path))),
  );
  const { dependencies } = await readPackage(ownPackage);
  if (dependencies.size > 0 && !upFrom(home).some(hasModules)) {
    throw new ConfigurationError(`skipInstall is set, but there is no node_modules in or above ${home}.`);
  }
  const linked = await linkedPackages(home, [...dependencies.keys()]);
  const holders = new Set([home, ...linked].flatMap(upFrom).filter(hasModules));
  const top = upFrom(home).find((folder) => [...holders, ...linked].every((each) => isWithin(folder, each)))!;
  const placeOf = (path: string): string => join(WORK_FOLDER, relative(top, path));

  const placement: Placement = { folder: placeOf(home), mounts: [], links: {}, copies: new Map() };
  for (const holder of holders) {
    const modules = join(holder, 'node_modules');
    if (holder === home) mountEntries(placement, home, placeOf(home));
    else placement.mounts.push({ host: realpathSync(modules), inside: placeOf(modules) });
  }
  for (const folder of linked.filter((each) => !isWithin(home, each) && !isWithin(each, home))) {
    // Copied and not mounted, so that its secrets stay behind.
    const own = await listProjectFiles({ ...layout, project_template: null, source_directory: folder });
    for (const [name, path] of own) placement.copies.set(join(placeOf(folder), name), path);
  }
  return placement;
}

/** The folders of the workspace's own packages that `home` depends on, directly or not. */
async function linkedPackages(home: string, names: string[], found: string[] = []): Promise<string[]> {
  for (const name of names) {
    const path = upFrom(home)
      .map((folder) => join(folder, 'node_modules', name, 'package.json'))
      .find(existsSync);
    const folder = path && realpathSync(dirname(path));
    if (!folder || folder.includes('/node_modules/') || found.includes(folder)) continue;
    found.push(folder);
    await linkedPackages(folder, [...(await readPackage(path)).dependencies.keys()], found);
  }
  return found;
}
