import { readdir, realpath, stat } from 'node:fs/promises';
import { dirname, join, relative, resolve } from 'node:path';
import { ConfigurationError } from '../../../contracts/errors';
import type { ProjectLayout } from '../../../contracts/project/project';
import { dataFolder } from '../../../formats/folders';

const NEVER = /^(node_modules|\.git|\.prismflow|apis\.key|\.env|\.envrc|\.env(\..+)?\.local|\.netrc)$/;
/** These may hold a registry's token, so only the install reads them whole. */
export const REGISTRY_SETTINGS = ['.npmrc', '.yarnrc', '.yarnrc.yml'];
const BESIDE_THE_CONFIG = /^(reports|\.env\.(?!example$).+)$/;

/** The template and then the source directory, as absolute paths. */
export function projectFolders(layout: ProjectLayout): string[] {
  return [layout.project_template, layout.source_directory]
    .filter((folder) => folder !== null)
    .map((folder) => resolve(dirname(layout.config_path), folder));
}

/** The project's own files, sorted, as relative path → absolute path. It holds no secret and no dependency. */
export async function listProjectFiles(layout: ProjectLayout): Promise<Map<string, string>> {
  const roots = await Promise.all(projectFolders(layout).map(realFolder));
  const configFolder = await realFolder(dirname(layout.config_path));
  const home = await realpath(dataFolder(process.env)).catch(() => null);
  const isLeftOut = (folder: string, name: string): boolean =>
    NEVER.test(name) ||
    REGISTRY_SETTINGS.includes(name) ||
    join(folder, name) === home ||
    (folder === configFolder && BESIDE_THE_CONFIG.test(name));
  const isInProject = (path: string): boolean =>
    roots.some((root) => {
      if (!isWithin(root, path)) return false;
      const names = relative(root, path).split('/');
      return !names.some((name, depth) => isLeftOut(join(root, ...names.slice(0, depth)), name));
    });

  const files = new Map<string, string>();
  async function walk(folder: string, prefix: string, above: string[]): Promise<void> {
    for (const entry of await readdir(folder, { withFileTypes: true })) {
      if (isLeftOut(folder, entry.name)) continue;
      const path = join(folder, entry.name);
      const real = entry.isSymbolicLink() ? await realpath(path).catch(() => null) : path;
      if (real === null || (real !== path && !isInProject(real))) continue;
      const kind = real === path ? entry : await stat(real);
      const name = prefix + entry.name;
      if (kind.isFile()) files.set(name, real);
      if (!kind.isDirectory() || above.includes(real)) continue;
      files.delete(name);
      await walk(real, `${name}/`, [...above, real]);
    }
  }
  for (const root of roots) await walk(root, '', [root]);

  // A file of the source directory replaces a folder of the template.
  const isCovered = (name: string): boolean =>
    dirname(name) !== '.' && (files.has(dirname(name)) || isCovered(dirname(name)));
  return new Map([...files].filter(([name]) => !isCovered(name)).sort(([a], [b]) => (a < b ? -1 : 1)));
}

async function realFolder(folder: string): Promise<string> {
  const real = await realpath(folder).catch(() => null);
  if (real !== null && (await stat(real)).isDirectory()) return real;
  throw new ConfigurationError(`${folder} is not a folder. Every worker needs the environment's folder.`);
}

/** Whether `path` is `folder` or lies below it. Both are absolute and normalised. */
export function isWithin(folder: string, path: string): boolean {
  return `${path}/`.startsWith(folder.endsWith('/') ? folder : `${folder}/`);
}
