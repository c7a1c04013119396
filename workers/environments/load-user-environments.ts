import { readdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { createContext, runInContext, runInThisContext } from 'node:vm';
import { digestOf } from '../../contracts/digest';
import { isBuiltIn } from '../../contracts/environments/built-in';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { PACKAGE_ROOT } from '../../formats/folders';
import { unreadableFileError } from '../../formats/read-text-file';
import {
  createLoopGuard,
  instantiateEnvironment,
  type ModuleFactory,
} from '../../workflows/engine/user-environments';
import { compileFile, type CompiledFile } from './compile-file';

export type UserFunction = (...args: unknown[]) => unknown;

export type UserEnvironment = { name: string } & (
  | { problem: string }
  | {
      file: string;
      factory: string;
      activities: Map<string, UserFunction>;
      /** Of its code and its activities', with their relative imports. */
      digest: string;
    }
);

// What Temporal gives a workflow task's code.
const TOP_LEVEL_TIMEOUT_MS = 5000;
const requireOurs = createRequire(resolve(PACKAGE_ROOT, 'package.json'));

/** Compiles and tries each of the user's environments alone, so that a broken one breaks no other. */
export async function loadUserEnvironments(env: NodeJS.ProcessEnv): Promise<UserEnvironment[]> {
  const loaded: UserEnvironment[] = [];
  // One at a time, so that a stray rejection is blamed on the right file.
  for (const files of await findEnvironmentFiles(env)) {
    loaded.push(
      await load(files).catch((error: unknown) => ({ name: files.name, problem: messageOf(error) })),
    );
  }
  return loaded;
}

async function load({ name, sources, activities }: EnvironmentFiles): Promise<UserEnvironment> {
  const [file = ''] = sources;
  if (isBuiltIn(name)) {
    return {
      name: basename(file),
      problem: `${file}: is not used, because ${name} is built in. Rename the file.`,
    };
  }
  const twins = [sources, activities].find((files) => files.length > 1);
  if (twins) throw new ConfigurationError(`${twins.join(' and ')} both define ${name}; remove one.`);
  const factory = await loadWorkflowCode(file);
  const own = activities[0] ? await loadActivities(activities[0]) : null;
  // esbuild heads each module with its path, which depends on the working folder.
  const digest = digestOf(`${factory}${own?.factory ?? ''}`.replace(/^\/\/ .*/gm, ''));
  return { name, file, factory, activities: own?.functions ?? new Map(), digest };
}

async function loadWorkflowCode(file: string): Promise<string> {
  const compiled = await compileFile(file, 'workflow');
  const quiet = Object.fromEntries(
    ['log', 'warn', 'error', 'info', 'debug'].map((level) => [level, () => {}]),
  );
  const globals = { URL, URLSearchParams, TextEncoder, TextDecoder, AbortController, atob, btoa };
  const instantiate = (factory: ModuleFactory): unknown =>
    instantiateEnvironment(
      factory,
      () => requireOurs('@temporalio/workflow'),
      createLoopGuard({ now: Date.now, turn: () => null }),
    );
  const context = createContext(
    { ...globals, console: quiet, setTimeout() {}, clearTimeout() {}, instantiate },
    { microtaskMode: 'afterEvaluate' },
  );
  await tryTopLevel(compiled, () =>
    runInContext(`instantiate(${compiled.factory})`, context, {
      filename: compiled.scriptName,
      timeout: TOP_LEVEL_TIMEOUT_MS,
    }),
  );
  return compiled.factory;
}

async function loadActivities(
  file: string,
): Promise<{ factory: string; functions: Map<string, UserFunction> }> {
  const compiled = await compileFile(file, 'node');
  const path = resolve(file);
  const requireTheirs = createRequire(path);
  // The worker's own copies: the user's folder may have none, and another copy would know of no activity.
  const load = (name: string): unknown =>
    name === 'prismflow'
      ? requireOurs('./dist/index.js')
      : (name.startsWith('@temporalio/') ? requireOurs : requireTheirs)(name);
  const module = { exports: {} };
  await tryTopLevel(compiled, () => {
    const factory = runInThisContext(compiled.factory, { filename: compiled.scriptName }) as UserFunction;
    factory(module, module.exports, Object.assign(load, requireTheirs), path, dirname(path));
  });
  const exported = Object.entries(module.exports ?? {}).filter(
    (entry): entry is [string, UserFunction] => typeof entry[1] === 'function',
  );
  return { factory: compiled.factory, functions: new Map(exported) };
}

// A further dot marks a file that is no environment: environment_x.test.ts, environment_x.d.ts.
const FILE_NAME = /^(environment_[^.]+)(\.activities)?\.[cm]?[jt]s$/;

interface EnvironmentFiles {
  name: string;
  /** More than one is the user's mistake. */
  sources: string[];
  activities: string[];
}

async function findEnvironmentFiles(env: NodeJS.ProcessEnv): Promise<EnvironmentFiles[]> {
  const folder = env.ENVIRONMENTS_PATH || 'environments';
  const entries = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw unreadableFileError(folder, error);
    if (env.ENVIRONMENTS_PATH) throw new ConfigurationError(`ENVIRONMENTS_PATH: ${folder} is not a folder.`);
    return [];
  });
  const found = new Map<string, EnvironmentFiles>();
  for (const entry of entries.sort()) {
    const [, name, isActivities] = FILE_NAME.exec(entry) ?? [];
    if (!name) continue;
    const files = found.get(name) ?? { name, sources: [], activities: [] };
    files[isActivities ? 'activities' : 'sources'].push(join(folder, entry));
    found.set(name, files);
  }
  return [...found.values()].filter(({ sources }) => sources.length > 0);
}

/** Runs a file's top-level code. A promise that it leaves rejected is its fault, and does not end the process. */
async function tryTopLevel(file: CompiledFile, evaluate: () => void): Promise<void> {
  const faults: unknown[] = [];
  const note = (reason: unknown): void => void faults.push(reason);
  process.on('unhandledRejection', note);
  try {
    evaluate();
  } catch (thrown) {
    note(thrown);
  }
  await setImmediate();
  process.off('unhandledRejection', note);
  if (faults.length > 0) throw file.explain(faults[0]);
}
