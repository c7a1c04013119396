import { ConfigurationError } from '../../../contracts/errors';
import type { CommandLog, PageCheck, ProjectCheck, ProjectFile } from '../../../contracts/project/project';
import type { BlobStore } from '../../../store/blob-store';
import { findChromium } from '../../browser/find-chromium';
import { BrowserError } from '../../browser/with-browser';
import { checkPage } from './check-page';
import { layOver } from './lay-over';
import type { Placement } from './place-dependencies';
import { registrySettings } from './registry-settings';
import { withWorkspace } from './with-workspace';
import type { Project, Timer, Workspace } from './workspace';

export interface CheckRequest {
  files: ProjectFile[];
  serveIfTestsFail: boolean;
  /** A browser that does not start is then `no_browser`, and no longer a reason to retry. */
  isLastAttempt: boolean;
  blobs: Pick<BlobStore, 'put'>;
}

const NOT_THERE =
  /^(?:\S*sh: (?:(?:line )?\d+: )?\S+: (?:command )?not found|command not found: \S+)$|Missing script:.*|Command "\S+" not found|Couldn't find a script named.*/m;

/** Builds, tests and serves the project with the generated files over it, as far as it gets. */
export function checkProject(
  project: Project,
  placement: Placement,
  request: CheckRequest,
): Promise<ProjectCheck> {
  const { layout, env } = project;
  const copied = [...placement.copies.keys()].map((path) => path.replace(`${placement.folder}/`, ''));
  const ownPaths = [...project.files.keys(), ...registrySettings(layout).keys(), ...copied];
  const { accepted, refused } = layOver(ownPaths, request.files);

  /** The complaint about a missing program or script, if the user's project alone makes it too. */
  async function missingWithoutModel(output: string, command: string, timer: Timer): Promise<string | null> {
    const complaint = NOT_THERE.exec(output)?.[0];
    if (!complaint) return null;
    const alone = await withWorkspace(project, placement, new Map(), (own) => own.run(command, timer));
    return alone.exit_code !== 0 && alone.output.includes(complaint) ? complaint : null;
  }

  async function run(workspace: Workspace, step: 'build' | 'test', command: string): Promise<CommandLog> {
    const { exit_code, output, limit } = await workspace.run(command, `${step}_seconds`);
    const missing = exit_code !== 0 && (await missingWithoutModel(output, command, `${step}_seconds`));
    if (missing)
      throw new ConfigurationError(`${step}Command (${command}) cannot run in the project: ${missing}`);
    return {
      success: exit_code === 0,
      output,
      timed_out: limit === 'wall_seconds' || limit === 'cpu_seconds',
    };
  }

  async function serve(workspace: Workspace): Promise<PageCheck> {
    const chromium = await findChromium(env);
    if (chromium === null) {
      return { state: 'no_browser', reason: 'No Chromium was found. Install it, or set PRISMFLOW_CHROMIUM.' };
    }
    try {
      const page = await checkPage(workspace, chromium, request.blobs);
      const command = layout.serve_command;
      const missing =
        page.state === 'not_served' && (await missingWithoutModel(page.log, command, 'serve_seconds'));
      if (!missing) return page;
      return {
        state: 'no_browser',
        reason: `serveCommand (${command}) cannot run in the project: ${missing}`,
      };
    } catch (error) {
      if (error instanceof BrowserError && request.isLastAttempt)
        return { state: 'no_browser', reason: error.message };
      throw error;
    }
  }

  return withWorkspace(project, placement, accepted, async (workspace) => {
    const build = await run(workspace, 'build', layout.build_command);
    if (!build.success) return { build, test: null, page: null, refused };
    const test = layout.test_command === null ? null : await run(workspace, 'test', layout.test_command);
    const stopsHere = test?.success === false && !request.serveIfTestsFail;
    return { build, test, page: stopsHere ? null : await serve(workspace), refused };
  });
}
