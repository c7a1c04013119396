import { ConfigurationError } from '../../../contracts/errors';
import { findChromium } from '../../browser/find-chromium';
import { SandboxError } from '../../sandbox/sandbox-error';
import type { Placement } from './place-dependencies';
import { withWorkspace } from './with-workspace';
import type { Project } from './workspace';

// Not a path, which the model may be asked to write, nor an assignment.
const FIRST_WORD = /^\s*(\w[\w.-]*)(?:\s|$)/;

/** Finds, before any call is paid for, what would keep every check of this project from running. */
export async function proveWorkspace(project: Project, placement: Placement): Promise<void> {
  const { layout, tools, env } = project;
  const manager = layout.package_manager;
  // It throws if PRISMFLOW_CHROMIUM is wrong.
  await findChromium(env);
  const commands = { buildCommand: layout.build_command, testCommand: layout.test_command ?? '' };
  const usesManager = [...Object.values(commands), layout.serve_command].some((command) =>
    command.split(/[^\w-]+/).includes(manager),
  );
  if (usesManager && !tools.programs.has(manager)) {
    throw new ConfigurationError(`packageManager: ${manager} is not on this worker's PATH.`);
  }
  await withWorkspace(project, placement, new Map(), async (workspace) => {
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
  });
}
