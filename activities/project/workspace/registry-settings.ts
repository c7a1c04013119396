import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { ProjectLayout } from '../../../contracts/project/project';
import { projectFolders, REGISTRY_SETTINGS } from './list-project-files';

// Only settings that change how a script runs, and that hold no secret.
const SAFE_LINE =
  /^(yarnPath|yarn-path|node-linker|node-options|script-shell|shell-emulator|enable-pre-post-scripts|enableGlobalCache|compressionLevel)[\s:=](?!.*\$\{)/;

/** The package managers' settings files of a project, as name → absolute path. */
export function registrySettings(layout: ProjectLayout): Map<string, string> {
  const paths = projectFolders(layout).flatMap((folder) =>
    REGISTRY_SETTINGS.map((name) => [name, join(folder, name)] as const),
  );
  return new Map(paths.filter(([, path]) => existsSync(path)));
}

export function withoutSecrets(settings: string): string {
  return settings
    .split('\n')
    .filter((line) => SAFE_LINE.test(line))
    .join('\n');
}
