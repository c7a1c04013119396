import { createHash } from 'node:crypto';
import { accountOf } from '../../contracts/account-of';
import { canonicalJson } from '../../contracts/canonical-json';
import { ConfigurationError } from '../../contracts/errors';
import { BUILT_IN_ENVIRONMENTS, conceptsOf } from '../../contracts/request';
import { parseRequest } from '../../contracts/request-schema';
import type { Outcome, RunAccount, RunReport, RunResult } from '../../contracts/result';
import type { PreparedRun } from '../../contracts/run-setup';
import type { Store } from '../../store/open-store';
import { failUnlessOutage } from '../fail-unless-outage';
import { checkWorkers } from './check-workers';
import { fixSetup } from './fix-setup';
import { prepareInteraction, type PreparedInteraction } from './prepare-interaction';
import { resolveRun } from './resolve-run';

interface RunStart {
  id: string;
  environment: string;
  request: unknown;
  started_at: string;
}

/** The bookkeeping at either end of a run. These are local activities, so they cost no round trip. */
export interface RunActivities {
  /** Checks the request and fixes the configuration; or finds that this run already has its result. */
  prepareRun(start: RunStart): Promise<{ prepared: PreparedRun } | { stored: RunResult }>;
  finishRun(report: RunReport<unknown>): Promise<RunAccount>;
  prepareInteraction(interaction: unknown): Promise<PreparedInteraction>;
}

export interface RunActivityOptions {
  store: Store;
  env: NodeJS.ProcessEnv;
  isSearchable: () => boolean;
  onOutcome?: (id: string, environment: string, outcome: Outcome) => void;
}

export function createRunActivities(options: RunActivityOptions): RunActivities {
  const { store, env } = options;

  const prepareRun: RunActivities['prepareRun'] = async ({ id, environment, started_at, ...start }) => {
    const { replay, ...request } = parseRequest(environment, start.request);
    const resolved = await resolveRun(environment, request, env);
    checkWorkers(await store.workers.live(), {
      models: replay ? new Map() : resolved.roles,
      needsSandbox: BUILT_IN_ENVIRONMENTS.includes(environment),
    });
    const setup = await fixSetup(resolved, replay, store.blobs);
    if (replay) setup.model = replay.replies.find(({ turn }) => /solver/.test(turn))?.model ?? null;

    const identity = [environment, { ...request, concept: conceptsOf(request) }, setup.recording_ref];
    const earlier = await store.runs.begin(
      { id, environment, model: setup.model, outcome: null, started_at, finished_at: null, usage: null },
      { fingerprint: createHash('sha256').update(canonicalJson(identity)).digest('hex'), listed: true },
    );
    if (earlier === 'conflict') {
      throw new ConfigurationError(`The id "${id}" holds a run with another request. Choose a new id.`);
    }
    if (earlier) return { stored: earlier };
    return { prepared: { ...setup, request, searchable: options.isSearchable() } };
  };

  const finishRun: RunActivities['finishRun'] = async (report) => {
    const begun = report.config !== null;
    // From the store, not the workflow, so that a call answered after a failure or a crash is counted too.
    const account = accountOf(begun ? await store.sessions.callSummaries(report.id) : []);
    await store.runs.finish({ ...report, ...account }, { begun, listed: true });
    // The replies of a run that ended in error stay, so that a retry need not pay for them again.
    if (report.config?.keep_history === false && report.outcome !== 'error') {
      await store.sessions.deleteSession(report.id);
    }
    options.onOutcome?.(report.id, report.environment, report.outcome);
    return account;
  };

  return {
    prepareRun: failUnlessOutage(prepareRun),
    finishRun: failUnlessOutage(finishRun),
    prepareInteraction: failUnlessOutage((interaction) => prepareInteraction(interaction, store, env)),
  };
}
