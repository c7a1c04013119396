import { accountOf } from '../../contracts/account-of';
import { canonicalJson } from '../../contracts/canonical-json';
import { ConfigurationError, type RunError } from '../../contracts/errors';
import { LIMITS } from '../../contracts/limits';
import type { RunSummary } from '../../contracts/result';
import { parsePlan } from '../../contracts/study/plan-schema';
import { priceCall } from '../../contracts/study/price-call';
import type { Assignment, ChildEnding, Pace, StudyShape, StudyStatus } from '../../contracts/study/study';
import { unscoredResult } from '../../contracts/unscored-result';
import { storeProblems } from '../../formats/store-problems';
import type { Store } from '../../store/open-store';
import { surveyStudy, wasInterrupted, type Survey } from '../../store/survey-study';
import { failUnlessOutage } from '../fail-unless-outage';
import { keepAlive } from '../keep-alive';
import { BlobCache } from '../roles/blob-cache';
import { assignedRun } from './assigned-run';
import { fixStudy } from './fix-study';
import { repriceStudy } from './reprice-study';
import { watchChild } from './watch-child';

export interface PreparedStudy extends Survey {
  study_ref: string;
  shape: StudyShape;
  pace: Pace;
}

interface Child {
  id: string;
  assignment: Assignment;
}

export interface StudyActivities {
  /** Checks the plan, fixes the configuration, and finds what is left to do. */
  prepareStudy(start: { id: string; plan: unknown; started_at: string }): Promise<PreparedStudy>;
  /** Waits for a child that an earlier execution of the study started. */
  watchChild(id: string): Promise<void>;
  /** How a child ended. One that stored no result, having been terminated, is given `error` as its result. */
  settleChild(child: Child & { error: RunError }): Promise<ChildEnding>;
  /** Gives a result to each evaluation whose problem could not be made. */
  skipChildren(skip: { children: Child[]; maker_id: string }): Promise<void>;
  /** Stores how the study ended, with its totals as the store has them. */
  finishStudy(ending: Pick<StudyStatus, 'id' | 'state' | 'reason'>): Promise<StudyStatus>;
}

export function createStudyActivities(
  store: Store,
  env: NodeJS.ProcessEnv,
  stopping: AbortSignal,
): StudyActivities {
  const studies = new BlobCache(store.blobs, LIMITS.recordingBytes);

  const prepareStudy: StudyActivities['prepareStudy'] = async ({ id, started_at, ...start }) => {
    const { retry_errors, ...plan } = parsePlan(start.plan);
    if (plan.problems) plan.problems_ref ??= await storeProblems(plan.problems, store.blobs);

    const fixed = await fixStudy(id, plan, store, env);
    const { shape, fingerprint, setups } = fixed;
    const earlier = await store.studies.find(id);
    if (earlier ? earlier.fingerprint !== fingerprint : await store.runs.summary(id)) {
      throw new ConfigurationError(
        `The id "${id}" holds a run or a study with another plan. Choose a new id.`,
      );
    }
    if (earlier && canonicalJson(earlier.plan.prices) !== canonicalJson(plan.prices))
      await repriceStudy(store.runs, fixed);
    const models = setups.map((setup) => setup.model);
    await store.studies.save({
      plan,
      shape,
      fingerprint,
      models,
      started_at: earlier?.started_at ?? started_at,
      ending: null,
    });

    const redo = (run: RunSummary): boolean => (retry_errors ? run.outcome === 'error' : wasInterrupted(run));
    const survey = await surveyStudy(store.runs, shape, redo);
    const pace = { concurrency: plan.concurrency, budget: plan.budget };
    return { ...survey, study_ref: await store.blobs.putJson(fixed), shape, pace };
  };

  async function storeUnscored({ id, assignment }: Child, why: RunError | string): Promise<ChildEnding> {
    const { environment, setup, request } = await assignedRun(assignment, store, studies);
    const calls = (await store.sessions.callSummaries(id)).map((call) => priceCall(call, setup.prices ?? {}));
    const { model, config, study } = setup;
    const result = {
      ...unscoredResult(id, environment, why),
      request,
      model,
      config,
      study,
      ...accountOf(calls),
    };
    await store.runs.finish(result, { begun: true, listed: false });
    return { outcome: result.outcome, error: result.error, usage: result.usage };
  }

  const settleChild: StudyActivities['settleChild'] = async (child) => {
    const stored = (await store.runs.summary(child.id))?.outcome ? await store.runs.result(child.id) : null;
    if (!stored?.study) return storeUnscored(child, stored?.error ?? child.error);
    return { outcome: stored.outcome, error: stored.error, usage: stored.usage };
  };

  const skipChildren: StudyActivities['skipChildren'] = async ({ children, maker_id }) => {
    const made = await store.runs.result(maker_id);
    for (const child of children) await storeUnscored(child, made?.error ?? made?.reason ?? '');
  };

  const finishStudy: StudyActivities['finishStudy'] = async (ending) => {
    const record = await store.studies.find(ending.id);
    if (!record) throw new ConfigurationError(`Redis no longer holds the study "${ending.id}".`);
    const { tally } = await surveyStudy(store.runs, record.shape);
    const status = { ...ending, has_fault: false, running: 0, ...tally };
    await store.studies.save({ ...record, ending: status });
    return status;
  };

  return {
    prepareStudy: failUnlessOutage(prepareStudy),
    watchChild: (id) => keepAlive(() => watchChild(id, stopping)),
    settleChild: failUnlessOutage(settleChild),
    skipChildren: failUnlessOutage(skipChildren),
    finishStudy: failUnlessOutage(finishStudy),
  };
}
