import { createHash } from 'node:crypto';
import { accountOf } from '../../contracts/account-of';
import { canonicalJson } from '../../contracts/canonical-json';
import { ConfigurationError } from '../../contracts/errors';
import { BUILT_IN_ENVIRONMENTS, conceptsOf } from '../../contracts/request';
import { parseRequest } from '../../contracts/request-schema';
import type { Outcome, RunAccount, RunReport, RunResult } from '../../contracts/result';
import { LIMITS } from '../../contracts/limits';
import type { PreparedRun, RunSetup } from '../../contracts/run-setup';
import { priceCall } from '../../contracts/study/price-call';
import type { Assignment } from '../../contracts/study/study';
import type { Store } from '../../store/open-store';
import { failUnlessOutage } from '../fail-unless-outage';
import { BlobCache } from '../roles/blob-cache';
import { assignedRun, type AssignedRun } from '../studies/assigned-run';
import { checkWorkers } from './check-workers';
import { fixSetup } from './fix-setup';
import { prepareInteraction, type PreparedInteraction } from './prepare-interaction';
import { resolveRun } from './resolve-run';
import { rolesCalled } from './roles-called';

interface RunStart {
  id: string;
  environment: string;
  request: unknown;
  started_at: string;
  /** Set on a child of a study, whose configuration the study has fixed. */
  assignment?: Assignment;
}

/** The bookkeeping at either end of a run. These are local activities, so they cost no round trip. */
export interface RunActivities {
  /** Checks the request and fixes the configuration; or finds that this run already has its result. */
  prepareRun(start: RunStart): Promise<{ prepared: PreparedRun } | { stored: RunResult }>;
  finishRun(end: { report: RunReport<unknown>; prices?: RunSetup['prices'] }): Promise<RunAccount>;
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

  const studies = new BlobCache(store.blobs, LIMITS.recordingBytes);

  async function requestedRun(
    environment: string,
    input: unknown,
  ): Promise<Omit<AssignedRun, 'environment'>> {
    const whole = parseRequest(environment, input);
    const { replay, ...request } = whole;
    const resolved = await resolveRun(environment, request, env);
    checkWorkers(await store.workers.live(), {
      models: rolesCalled(environment, whole, resolved.roles),
      needsSandbox: BUILT_IN_ENVIRONMENTS.includes(environment),
    });
    const setup = await fixSetup(resolved, replay, store.blobs);
    if (replay) setup.model = replay.replies.find(({ turn }) => /solver/.test(turn))?.model ?? null;
    return {
      setup,
      request,
      identity: [environment, { ...request, concept: conceptsOf(request) }, setup.recording_ref],
    };
  }

  const prepareRun: RunActivities['prepareRun'] = async ({
    id,
    environment,
    started_at,
    assignment,
    ...start
  }) => {
    const { setup, request, identity } = await (assignment
      ? assignedRun(assignment, store, studies)
      : requestedRun(environment, start.request));
    const earlier = await store.runs.begin(
      { id, environment, model: setup.model, outcome: null, started_at, finished_at: null, usage: null },
      {
        fingerprint: createHash('sha256').update(canonicalJson(identity)).digest('hex'),
        listed: !assignment,
      },
    );
    if (earlier === 'conflict') {
      throw new ConfigurationError(`The id "${id}" holds a run with another request. Choose a new id.`);
    }
    if (earlier) return { stored: earlier };
    // Making a problem scores no model, so it has no place in a search by outcome.
    const searchable = options.isSearchable() && assignment?.model !== null;
    return { prepared: { ...setup, request, searchable } };
  };

  const finishRun: RunActivities['finishRun'] = async ({ report, prices = {} }) => {
    const begun = report.config !== null;
    // From the store, not the workflow, so that a call answered after a failure or a crash is counted too.
    const calls = begun ? await store.sessions.callSummaries(report.id) : [];
    const account = accountOf(calls.map((call) => priceCall(call, prices)));
    await store.runs.finish({ ...report, ...account }, { begun, listed: !report.study });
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
