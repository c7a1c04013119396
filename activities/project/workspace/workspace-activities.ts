import { Context } from '@temporalio/activity';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { canonicalJson } from '../../../contracts/digest';
import { ConfigurationError } from '../../../contracts/errors';
import type {
  ProjectCheck,
  ProjectFile,
  ProjectManifest,
  ProjectRequest,
  UntouchedFailure,
} from '../../../contracts/project/project';
import type { Env } from '../../../contracts/providers';
import type { BlobStore } from '../../../store/blob-store';
import { findChromium } from '../../browser/find-chromium';
import { sandboxActivity, type SandboxFor, type Timed } from '../../sandbox-activity';
import type { Sandbox } from '../../sandbox/sandbox';
import { SHELL_SPEC } from '../../sandbox/shell-session';
import { checkProject } from './check-project';
import { findTools } from '../../find-tools';
import { listProjectFiles } from './list-project-files';
import { placeDependencies, type Placement } from './place-dependencies';
import { projectSettings, type Project } from './workspace';
import { proveWorkspace, type Untouched } from './prove-workspace';

const MOST_PROOFS_KEPT = 100;

export interface WorkspaceOptions {
  blobs: Pick<BlobStore, 'put' | 'getJson'>;
  env: Env;
  sandboxFor: SandboxFor;
  onProgress?: (message: string) => void;
}

/** What is the same for all checks of a run. */
export interface ProjectScope extends Pick<ProjectRequest, 'manifest_ref' | 'limits' | 'check_csp'> {
  /** Differs each time that the run is started, so that its project is proved anew. */
  execution?: string;
}

export type WorkspaceActivities = {
  installProject(input: ProjectScope): Timed<{ failures?: UntouchedFailure[] }>;
  checkProject(
    input: ProjectScope & { files: ProjectFile[]; serve_if_tests_fail: boolean },
  ): Timed<{ check: ProjectCheck }>;
};

export function createWorkspaceActivities(options: WorkspaceOptions): WorkspaceActivities {
  const { blobs, env, sandboxFor, onProgress } = options;
  let inTurn: pLimit.Limit | undefined;
  const proofs = new LRUCache<string, Promise<Untouched>>({ max: MOST_PROOFS_KEPT });

  /** Once for all prompts of a run. */
  function prove(scope: ProjectScope, project: Project, placement: Placement): Promise<Untouched> {
    const key = canonicalJson(scope);
    if (!proofs.has(key)) {
      const proof = proveWorkspace(project, placement);
      proofs.set(key, proof);
      proof.catch((error) => (scope.execution && error instanceof ConfigurationError) || proofs.delete(key));
    }
    return proofs.get(key)!;
  }

  async function openProject(
    { manifest_ref, limits, check_csp }: ProjectScope,
    sandbox: Sandbox,
    signal: AbortSignal,
  ): Promise<Project> {
    const layout = await blobs.getJson<ProjectManifest>(manifest_ref);
    return {
      layout,
      backend: await sandbox.backendFor(SHELL_SPEC),
      files: await listProjectFiles(layout),
      env,
      signal,
      onProgress,
      settings: projectSettings(env, limits),
      chromium: await findChromium(env),
      checksCsp: check_csp ?? false,
      tools: findTools(env),
    };
  }

  /** `working_ms` leaves out the wait for a turn. */
  function timed<T>(
    scope: ProjectScope,
    work: (project: Project, placement: Placement) => Promise<T>,
  ): Timed<T> {
    const { cancelled } = Context.current();
    return sandboxActivity(sandboxFor, async (sandbox, signal) => {
      const started = performance.now();
      const project = await openProject(scope, sandbox, signal);
      const placement = await placeDependencies(project);
      const queued = performance.now();
      inTurn ??= pLimit(project.settings.checks);
      let turnAt: number | undefined;
      const working = inTurn(() => {
        turnAt = performance.now();
        return work(project, placement);
      });
      // Work that has begun is awaited, so that its processes are gone by the time that a cancel is reported.
      const output = await Promise.race([
        working,
        cancelled.catch((reason: Error) => (turnAt === undefined ? Promise.reject(reason) : working)),
      ]);
      const working_ms = Math.round(queued - started + performance.now() - turnAt!);
      return { ...output, working_ms, confinement: project.backend.name };
    });
  }

  return {
    async installProject(scope) {
      const proved = await timed(scope, async (project, placement) => ({
        failures: (await prove(scope, project, placement)).failures,
      }));
      // Which prompt has to wait for the install is chance.
      return { ...proved, working_ms: 0 };
    },
    checkProject: ({ files, serve_if_tests_fail: serveIfTestsFail, ...scope }) =>
      timed(scope, async (project, placement) => ({
        check: await checkProject(project, placement, {
          files,
          serveIfTestsFail,
          blobs,
          prove: () => prove(scope, project, placement),
        }),
      })),
  };
}
