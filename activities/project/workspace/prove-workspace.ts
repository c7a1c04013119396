import { ConfigurationError } from '../../../contracts/errors';
import type { CspViolation, UntouchedFailure } from '../../../contracts/project/project';
import { OVER_LIMIT } from '../../browser/page-clock';
import { SandboxError } from '../../sandbox/sandbox-error';
import { faultOfMachine, NO_FILE, NOT_THERE } from './blame';
import { checkPage, inBrowser, NO_PORT } from './check-page';
import type { Placement } from './place-dependencies';
import { withWorkspace } from './with-workspace';
import type { Project, Workspace } from './workspace';

// Not a path, which the model may be asked to write, nor an assignment.
const FIRST_WORD = /^\s*(\w[\w.-]*)(?:\s|$)/;

/** A project that does not build as it is may never open a port. */
const SECONDS_TO_SERVE_UNBUILT = 10;

/** How the project does before a model has written anything. It may well need the model's files to pass. */
export interface Untouched {
  failures: UntouchedFailure[];
  /** Why it has no page at all. */
  cannotServe?: string;
  /** Missing if its page could not be checked. */
  cspViolations?: CspViolation[];
}

/** Finds, before any call is paid for, what would keep every check of this project from running. */
export async function proveWorkspace(project: Project, placement: Placement): Promise<Untouched> {
  const { layout, tools } = project;
  const manager = layout.package_manager;
  const commands = { buildCommand: layout.build_command, testCommand: layout.test_command ?? '' };
  const usesManager = [...Object.values(commands), layout.serve_command ?? ''].some((command) =>
    command.split(/[^\w-]+/).includes(manager),
  );
  if (usesManager && !tools.programs.has(manager)) {
    throw new ConfigurationError(`packageManager: ${manager} is not on this worker's PATH.`);
  }
  return withWorkspace(project, placement, new Map(), async (workspace) => {
    for (const program of usesManager ? ['node', manager] : ['node']) {
      const { exit_code, output } = await workspace.run(`${program} --version`, 'build_seconds');
      if (exit_code === 0) continue;
      throw new SandboxError(
        `${tools.programs.get(program)} does not run in the sandbox:\n${output.slice(-2000)}`,
      );
    }
    for (const [property, command] of Object.entries(commands)) {
      const program = FIRST_WORD.exec(command)?.[1];
      if (!program || (await workspace.run(`command -v ${program}`, 'build_seconds')).exit_code === 0)
        continue;
      throw new ConfigurationError(
        `${property}: ${program} is neither a dependency of the project nor a program of the system.`,
      );
    }
    return runUntouched(workspace);
  });
}

function cannotRun(property: string, command: string, fault: string): string {
  const hint = /TEST_SECONDS/.test(fault) ? ' A runner that watches for changes never ends.' : '';
  return `${property} (${command}) cannot run in the project, even without a model's files: ${fault.slice(0, 500)}${hint}`;
}

async function runUntouched(workspace: Workspace): Promise<Untouched> {
  const { layout, chromium, settings } = workspace.project;
  const found: Untouched = { failures: [] };
  const steps = [
    ['built', 'build', layout.build_command],
    ['tests', 'test', layout.test_command],
  ] as const;
  for (const [check, step, command] of steps) {
    const log = command === null ? null : await workspace.log(command, `${step}_seconds`);
    if (!log || log.success) continue;
    const fault = faultOfMachine(log.output);
    // Tests may wait for ever on a project that does not build.
    const isExcused = log.timed_out && found.failures.length > 0;
    if (fault && !isExcused) throw new ConfigurationError(cannotRun(`${step}Command`, command!, fault));
    found.failures.push(check);
  }
  if (layout.serve_command === null || chromium === null) return found;

  const isBuilt = !found.failures.includes('built');
  const seconds = Math.min(settings.serve_seconds, isBuilt ? Infinity : SECONDS_TO_SERVE_UNBUILT);
  const page = await checkPage(workspace, chromium, { put: async () => '' }, seconds);
  if (page.state === 'checked') {
    const overLimit = page.runtime_errors.find((error) => error.startsWith(OVER_LIMIT));
    if (overLimit) throw new ConfigurationError(cannotRun('serveCommand', layout.serve_command, overLimit));
    return { ...found, cspViolations: page.csp_violations };
  }
  const log = page.state === 'not_served' ? page.log : '';
  const fault =
    faultOfMachine(log) ??
    (isBuilt && page.reason.startsWith(NO_PORT) && !NO_FILE.test(log) ? page.reason : undefined);
  const reason = fault && cannotRun('serveCommand', layout.serve_command, fault);
  if (NOT_THERE.test(log)) return { ...found, cannotServe: reason };
  if (reason) throw new ConfigurationError(reason);
  await inBrowser(workspace, chromium, async () => undefined);
  return { ...found, failures: [...found.failures, 'served'] };
}
