import { posix } from 'node:path';
import { ConfigurationError } from '../../../contracts/errors';
import type {
  CommandLog,
  PageCheck,
  ProjectCheck,
  ProjectFile,
  RefusedFile,
  UntouchedFailure,
} from '../../../contracts/project/project';
import type { BlobStore } from '../../../store/blob-store';
import { SandboxError } from '../../sandbox/sandbox-error';
import { faultOfMachine, lackOfMachine, violationsOfModel } from './blame';
import { checkPage } from './check-page';
import { findUnsafeUses } from './find-unsafe-uses';
import type { Placement } from './place-dependencies';
import type { Untouched } from './prove-workspace';
import { registrySettings } from './registry-settings';
import { withWorkspace } from './with-workspace';
import type { Project, Timer, Workspace } from './workspace';

export interface CheckRequest {
  files: ProjectFile[];
  serveIfTestsFail: boolean;
  /** Throws if the project's commands cannot run here, whatever a model writes. */
  prove: () => Promise<Untouched>;
  blobs: Pick<BlobStore, 'put'>;
}

/** Builds, tests and serves the project with the generated files over it, as far as it gets. */
export function checkProject(
  project: Project,
  placement: Placement,
  request: CheckRequest,
): Promise<ProjectCheck> {
  const { layout, chromium } = project;
  const copied = [...placement.copies.keys()].map((path) => path.replace(`${placement.folder}/`, ''));
  const ownPaths = [...project.files.keys(), ...registrySettings(layout).keys(), ...copied];
  const { accepted, refused } = layOver(ownPaths, request.files);

  /** Throws if a command failed for want of something that the model did not ask for. */
  async function blameMachine(step: UntouchedFailure, output: string): Promise<void> {
    // This worker may not be the one that proved the project.
    const { failures } = await request.prove();
    const lack = lackOfMachine(output, accepted);
    if (lack?.isBrowser) throw new SandboxError(`The project's own browser did not start: ${lack.line}`);
    // The untouched project may have failed before it came to this.
    if (lack && failures.includes(step))
      throw new ConfigurationError(`The project lacks something that no generated file names: ${lack.line}`);
  }

  async function run(workspace: Workspace, command: string, timer: Timer): Promise<CommandLog> {
    const log = await workspace.log(command, timer);
    if (!log.success && faultOfMachine(log.output))
      await blameMachine(timer === 'build_seconds' ? 'built' : 'tests', log.output);
    return log;
  }

  async function serve(workspace: Workspace): Promise<PageCheck> {
    if (layout.serve_command === null)
      return { state: 'no_browser', reason: 'The config has serveCommand: null.' };
    if (chromium === null)
      return { state: 'no_browser', reason: 'No Chromium was found. Install it, or set PRISMFLOW_CHROMIUM.' };
    const page = await checkPage(workspace, chromium, request.blobs);
    if (page.state === 'not_served' && faultOfMachine(page.log)) {
      const { cannotServe } = await request.prove();
      if (cannotServe) return { state: 'no_browser', reason: cannotServe };
      await blameMachine('served', page.log);
    }
    if (page.state !== 'checked' || !page.csp_violations?.length) return page;
    const { cspViolations } = await request.prove();
    return { ...page, csp_violations: violationsOfModel(page.csp_violations, cspViolations, accepted) };
  }

  return withWorkspace(project, placement, accepted, async (workspace) => {
    const build = await run(workspace, layout.build_command, 'build_seconds');
    if (!build.success) return { build, test: null, page: null, refused };
    const test =
      layout.test_command === null ? null : await run(workspace, layout.test_command, 'test_seconds');
    if (test?.success === false && !request.serveIfTestsFail) return { build, test, page: null, refused };
    const unsafe_uses = await findUnsafeUses(workspace, accepted);
    return { build, test, unsafe_uses, page: await serve(workspace), refused };
  });
}

const MOST_NAME_BYTES = 255;
const MOST_PATH_BYTES = 1024;

/** Sorts generated files into those that fit among the project's own, by their plain paths, and those refused. */
function layOver(
  ownPaths: Iterable<string>,
  generated: ProjectFile[],
): { accepted: Map<string, string>; refused: RefusedFile[] } {
  const files = new Set(ownPaths);
  const folders = new Set([...files].flatMap(foldersOf));
  function reasonAgainst(path: string): string | null {
    const names = path.split('/');
    if (path.startsWith('/') || names.includes('..')) return 'It leads out of the project.';
    if (/[\p{Cc}\p{Cs}]/u.test(path)) return 'Its name has a character that is not text.';
    if (names.some((name) => name.toLowerCase() === 'node_modules')) return 'It lies among the dependencies.';
    const isLong = names.some((name) => Buffer.byteLength(name) > MOST_NAME_BYTES);
    if (isLong || Buffer.byteLength(path) > MOST_PATH_BYTES) return 'Its name is too long.';
    if (path === '.' || path.endsWith('/') || folders.has(path)) return 'It is a folder.';
    const file = foldersOf(path).find((folder) => files.has(folder));
    return file === undefined ? null : `${file} is a file, not a folder.`;
  }

  const accepted = new Map<string, string>();
  const refused: RefusedFile[] = [];
  for (const { filePath, code } of generated) {
    const path = posix.normalize(filePath);
    const reason = reasonAgainst(path);
    if (reason) {
      refused.push({ filePath, reason });
      continue;
    }
    accepted.set(path, code);
    files.add(path);
    for (const folder of foldersOf(path)) folders.add(folder);
  }
  return { accepted, refused };
}

function foldersOf(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}
