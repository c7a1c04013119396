import { stripVTControlCharacters } from 'node:util';
import { availableParallelism, homedir } from 'node:os';
import { join, resolve } from 'node:path';
import {
  countIn,
  DEFAULT_PROJECT_LIMITS,
  projectLimitsIn,
  variableOf,
  type ProjectLimits,
} from '../../../contracts/project/limits';
import type { CommandLog, ProjectLayout } from '../../../contracts/project/project';
import type { Env } from '../../../contracts/providers';
import type { SandboxLimits } from '../../../contracts/verdict';
import { WORK_FOLDER, type Backend } from '../../sandbox/backend';
import { SETTING_OF_LIMIT, type Command, type Ending } from '../../sandbox/messages';
import { SandboxError } from '../../sandbox/sandbox-error';
import type { Session } from '../../sandbox/session';
import { baseEnvironment } from '../../sandbox/shell-session';
import { TOOLS_FOLDER, type Tools } from '../../find-tools';
import { MANAGER_SETTINGS } from './registry-settings';

type ProjectSettings = ProjectLimits & { checks: number; cache: string };

/** The run's limits, and what only this worker decides. */
export function projectSettings(env: Env, limits = projectLimitsIn(env)): ProjectSettings {
  const caches = env.XDG_CACHE_HOME || join(env.HOME || homedir(), '.cache');
  return {
    ...DEFAULT_PROJECT_LIMITS,
    ...limits,
    checks: countIn(env, 'checks') ?? availableParallelism(),
    cache: resolve(env[variableOf('cache')] || join(caches, 'prismflow/projects')),
  };
}

/** A user's project, and what this worker has to work on it. */
export interface Project {
  layout: ProjectLayout;
  files: Map<string, string>;
  settings: ProjectSettings;
  chromium: string | null;
  checksCsp: boolean;
  tools: Tools;
  backend: Backend;
  env: Env;
  signal: AbortSignal;
  onProgress?: (message: string) => void;
}

export type Timer = 'build_seconds' | 'test_seconds' | 'serve_seconds';

/** Test runners are sent to a script here, which starts the worker's browser as the sandbox needs it. */
export const BROWSER_LAUNCHER = '/tmp/.chrome';
const BROWSER_VARIABLES = ['CHROME_BIN', 'CHROMIUM_BIN', 'CHROME_PATH', 'PUPPETEER_EXECUTABLE_PATH'];

const KILLED = [-9, 128 + 9];
// They would mislead a model that repairs from the log.
const CAUSED_BY_THE_SANDBOX =
  /^(npm \S+ (Log files were not written|You can rerun the command with)|warning You don't appear to have an internet).*\n?/gm;
const OFFLINE_SETTINGS = {
  // Without it, test runners watch for changes, and some servers end with their input.
  CI: 'true',
  BROWSER: 'none',
  NG_CLI_ANALYTICS: 'false',
  NEXT_TELEMETRY_DISABLED: '1',
  COREPACK_ENABLE_NETWORK: '0',
  COREPACK_DEFAULT_TO_LATEST: '0',
  npm_config_offline: 'true',
  // Its log's name has the time in it.
  npm_config_logs_max: '0',
  pnpm_config_verify_deps_before_run: 'false',
};

export const UNLIMITED = 1e9;

export function limitsOf({ settings, backend }: Project, wall_seconds: number): SandboxLimits {
  const { processes, disk_mib, output_kib } = settings;
  const { cpu_seconds = UNLIMITED, memory_mib = UNLIMITED } = backend.name === 'none' ? {} : settings;
  return { cpu_seconds, memory_mib, processes, disk_mib, output_kib, wall_seconds };
}

/** A throw-away copy of a project, in which the user's shell commands run. */
export class Workspace {
  constructor(
    readonly project: Project,
    readonly session: Session,
    private readonly place: string,
  ) {}

  job(command: string, wallSeconds: number): Command & { environment: Record<string, string> } {
    const { tools, env, layout } = this.project;
    const { root, confinement } = this.session;
    const base = baseEnvironment(this.session);
    const depths = this.place.slice(WORK_FOLDER.length).split('/');
    const binaries = depths.map((_, up) => `${root}${this.place}${'/..'.repeat(up)}/node_modules/.bin`);
    const PATH = [root + TOOLS_FOLDER, ...binaries, (confinement === 'none' && env.PATH) || base.PATH].join(
      ':',
    );
    // It would fetch the version that package.json names. npm warns of a setting that it does not know.
    const pnpm = layout.package_manager === 'pnpm' && { npm_config_manage_package_manager_versions: 'false' };
    return {
      command: ['/bin/sh', '-c', command],
      folder: root + this.place,
      environment: { ...base, ...MANAGER_SETTINGS, ...OFFLINE_SETTINGS, ...pnpm, ...tools.environment, PATH },
      limits: limitsOf(this.project, wallSeconds),
      process_limits: 'none',
      logs: true,
    };
  }

  async run(command: string, timer: Timer): Promise<Ending> {
    const job = this.job(command, this.project.settings[timer]);
    // It makes some builds fail on a warning.
    if (timer === 'build_seconds') delete job.environment.CI;
    if (timer === 'test_seconds' && this.project.chromium)
      for (const name of BROWSER_VARIABLES) job.environment[name] = this.session.root + BROWSER_LAUNCHER;
    return this.judge(await this.session.run(job), timer);
  }

  async log(command: string, timer: Timer): Promise<CommandLog> {
    const { exit_code, output, limit } = await this.run(command, timer);
    return {
      success: exit_code === 0,
      output,
      timed_out: limit === 'wall' || limit === 'cpu',
    };
  }

  /** Throws if the machine ended the command. Otherwise cleans its output, and names the limit that it met. */
  judge(ending: Ending, timer: Timer): Ending {
    const { exit_code, limit, out_of_memory } = ending;
    const output = this.clean(ending.output);
    const fault = (cause: string): Error => new SandboxError(`${cause}\n${output.slice(-1000)}`.trim());
    if (!limit && out_of_memory) throw fault('This machine ran out of memory.');
    if (!limit && KILLED.includes(exit_code)) throw fault("The project's command was killed.");
    if (!limit) return { ...ending, output };
    const setting = limit === 'wall' ? timer : SETTING_OF_LIMIT[limit];
    const note = `Stopped at the limit ${variableOf(setting)}=${this.project.settings[setting]}.`;
    return { ...ending, output: `${output}\n${note}`.trim() };
  }

  clean(output: string): string {
    const { root } = this.session;
    return stripVTControlCharacters(output)
      .replaceAll(`${root}${this.place}/`, '')
      .replaceAll(root + this.place, '.')
      .replaceAll(root + WORK_FOLDER, '<workspace>')
      .replace(/\r\n?/g, '\n')
      .replace(/[^\P{Cc}\n\t]/gu, '')
      .replace(CAUSED_BY_THE_SANDBOX, '')
      .trim();
  }
}
