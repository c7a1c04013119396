import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { homedir } from 'node:os';
import type { ProjectLayout } from '../../../contracts/project/project';
import type { Env } from '../../../contracts/providers';
import { passedVariables } from '../../installing';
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

// What finds, reaches and signs in to a registry. A model's key can have any name, so nothing else passes.
const PASSED =
  /^(HOME|USER|LOGNAME|SHELL|LANG|TMPDIR|SSH_AUTH_SOCK|(XDG|LC|NPM|PNPM|YARN|COREPACK|GIT|SSL_CERT)_.*|(HTTPS?|NO|ALL)_PROXY|NODE_(AUTH_TOKEN|EXTRA_CA_CERTS))$/i;
// These describe the script that started the worker, and would point the install at its folder.
const OF_THE_WORKER =
  /^npm_(package_|lifecycle_|execpath|node_execpath|command|config_(local_prefix|user_agent))/;

/** The same for an install and for the scripts that use it. */
export const MANAGER_SETTINGS = {
  NO_COLOR: '1',
  npm_config_update_notifier: 'false',
  COREPACK_ENABLE_AUTO_PIN: '0',
  COREPACK_ENABLE_DOWNLOAD_PROMPT: '0',
  YARN_NODE_LINKER: 'node-modules',
  YARN_ENABLE_TELEMETRY: '0',
  YARN_ENABLE_IMMUTABLE_INSTALLS: 'false',
};

/** Also passes the variables that the project's or the user's registry settings name, such as a token's. */
export function installEnvironment(env: Env, settingsFiles: string[]): Env {
  const ofTheUser = REGISTRY_SETTINGS.map((name) => join(env.HOME || homedir(), name)).filter(existsSync);
  const settings = [...settingsFiles, ...ofTheUser].map((path) => readFileSync(path, 'utf8')).join('\n');
  const isPassed = (name: string): boolean => PASSED.test(name) && !OF_THE_WORKER.test(name);
  return { ...passedVariables(env, isPassed, settings), ...MANAGER_SETTINGS };
}
