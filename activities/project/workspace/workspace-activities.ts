import { CancelledFailure, Context } from '@temporalio/activity';
import pLimit from 'p-limit';
import { canonicalJson } from '../../../contracts/digest';
import { ConfigurationError, messageOf, runError } from '../../../contracts/errors';
import type {
  ProjectCheck,
  ProjectFile,
  ProjectManifest,
  ProjectRequest,
  UntouchedFailure,
} from '../../../contracts/project/project';
import type { Env } from '../../../contracts/providers';
import { runFailure } from '../../../contracts/run-failure';
import type { BlobStore } from '../../../store/blob-store';
import { findChromium } from '../../browser/find-chromium';
import { keepAlive } from '../../lifecycle';
import type { Sandbox } from '../../sandbox/sandbox';
import type { Timed } from '../../sandbox/sandbox-activities';
import { SandboxError } from '../../sandbox/sandbox-error';
import { checkProject } from './check-project';
import { findTools } from './find-tools';
import { listProjectFiles } from './list-project-files';
import { placeDependencies, type Placement } from './place-dependencies';
import { projectSettings } from './project-settings';
import { proveWorkspace, type Untouched } from './prove-workspace';
import type { Project } from './workspace';

const ATTEMPTS_BEFORE_GIVING_UP = 4;
const MOST_PROOFS_KEPT = 100;

export interface WorkspaceOptions {
  blobs: Pick<BlobStore, 'put' | 'getJson'>;
  env: Env;
  sandboxFor: (workflowId: string) => Sandbox;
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
  const proofs = new Map<string, Promise<Untouched>>();

  /** Once for all prompts of a run. */
  function prove(scope: ProjectScope, project: Project, placement: Placement): Promise<Untouched> {
    const key = canonicalJson(scope);
    if (!proofs.has(key)) {
      if (proofs.size >= MOST_PROOFS_KEPT) proofs.delete(proofs.keys().next().value!);
      proofs.set(key, proveWorkspace(project, placement));
      proofs
        .get(key)!
        .catch((error) => (scope.execution && error instanceof ConfigurationError) || proofs.delete(key));
    }
    return proofs.get(key)!;
  }

  async function openProject({ manifest_ref, limits, check_csp }: ProjectScope): Promise<Project> {
    const { info, cancellationSignal: signal } = Context.current();
    const layout = await blobs.getJson<ProjectManifest>(manifest_ref);
    const programs = await sandboxFor(info.workflowExecution?.workflowId ?? '').programs();
    const files = await listProjectFiles(layout);
    return {
      layout,
      files,
      programs,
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
  async function timed<T>(
    scope: ProjectScope,
    work: (project: Project, placement: Placement) => Promise<T>,
  ): Timed<T> {
    const { info, cancellationSignal, cancelled } = Context.current();
    try {
      return await keepAlive(async () => {
        const started = performance.now();
        const project = await openProject(scope);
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
        return { ...output, working_ms, confinement: project.programs.bwrap ? 'bubblewrap' : 'none' };
      });
    } catch (error) {
      if (cancellationSignal.aborted) throw new CancelledFailure("The project's check was cancelled.");
      if (error instanceof ConfigurationError) throw runFailure(runError('configuration', error.message));
      // An outage of the store has no file's path, and is retried for as long as it lasts.
      const isOfThisMachine = error instanceof SandboxError || (error as NodeJS.ErrnoException).path;
      if (isOfThisMachine && info.attempt >= ATTEMPTS_BEFORE_GIVING_UP) {
        throw runFailure(runError('sandbox', messageOf(error)));
      }
      throw error;
    }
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
