import { canonicalJson } from '../../contracts/digest';
import { ConfigurationError, type RunError } from '../../contracts/errors';
import { BUILT_IN_ENVIRONMENTS } from '../../contracts/request';
import { unscoredResult, type RunSummary } from '../../contracts/result';
import { asSearch, parsePlan } from '../../contracts/study/plan-schema';
import { otherPlanError, planUnder } from '../../contracts/study/shape-study';
import {
  childId,
  doneOf,
  type Assignment,
  type ChildEnding,
  type Pace,
  type StudyPlan,
  type StudyShape,
  type StudyStatus,
} from '../../contracts/study/study';
import { storeProblems } from '../../formats/problems/store-problems';
import { languagesOf } from '../../formats/read-languages';
import type { Store } from '../../store/open-store';
import { surveyStudy, wasInterrupted, type Survey } from '../../store/survey-study';
import { failUnlessOutage, keepAlive } from '../lifecycle';
import { pricedAccount } from '../runs/prices';
import { assignedRun } from './assigned-run';
import { refuseIfMany } from './check-problems';
import { trailOfStopped, watchChild } from './child-workflows';
import { createChooseNext, type Chosen } from './choose-next';
import { fixStudy, type FixedStudy } from './fix-study';
import {
  changedSettings,
  changesScores,
  keepsGradedAttempt,
  keepsProblemFrom,
  otherSettingsError,
  settingsOf,
  type Measuring,
} from './study-settings';

export interface PreparedStudy extends Survey {
  study_ref: string;
  shape: StudyShape;
  /** Absent in a study that an earlier release began. */
  models?: (string | null)[];
  pace: Pace;
  preflight?: Preflight;
  /** Present in a search. */
  search?: Chosen;
}

/** What has to be seen to work before the first paid call. */
export interface Preflight {
  languages: string[];
  packages?: string[];
  /** How many problems there are, if their references are yet to be graded. */
  problems: number;
  retry_errors?: boolean;
}

interface Child {
  id: string;
  assignment: Assignment;
}

export interface StudyActivities {
  /** Checks the plan, fixes the configuration, and finds what is left to do. */
  prepareStudy(start: {
    id: string;
    plan: unknown;
    started_at: string;
    is_search?: boolean;
  }): Promise<PreparedStudy>;
  /** Gives a result to each evaluation of a problem that failed its reference. Throws if there are many. */
  concludeChecks(checked: { study_ref: string; retry_errors?: boolean }): Promise<Survey>;
  chooseNext: ReturnType<typeof createChooseNext>;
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
  customEnvironments: { name: string; digest: string }[],
): StudyActivities {
  const prepareStudy: StudyActivities['prepareStudy'] = async ({ id, started_at, ...start }) => {
    const { retry_errors, ...plan } = parsePlan(start.is_search ? asSearch(start.plan) : start.plan);
    if (plan.evaluations && !start.is_search)
      throw new ConfigurationError('Bad plan: evaluations: is for the workflow `search`');
    const chosen = plan.evaluations ? (await store.studies.choices(id)).length : 0;
    // What has been paid for stays, even if fewer are asked for now.
    if (plan.evaluations) plan.evaluations = Math.max(plan.evaluations, chosen);
    if (plan.languages) plan.languages = await languagesOf(plan);
    if (plan.problems && !plan.problems_ref)
      Object.assign(plan, await storeProblems(plan.problems, plan, store.blobs));

    const earlier = await store.studies.find(id);
    if (earlier) Object.assign(plan, planUnder(id, earlier, plan));
    else if (await store.runs.summary(id)) throw otherPlanError(id);
    const { fixed, measuring } = await fixStudy(id, plan, store, env);
    const { shape, fingerprint, setups } = fixed;
    const hasGrown = earlier !== null && earlier.fingerprint !== fingerprint;
    const identity = earlier?.identity ?? (hasGrown ? earlier.fingerprint : undefined);
    fixed.fingerprint = identity ?? fingerprint;
    // Results for the problems that are left out are written when the checks conclude.
    const left_out = hasGrown ? undefined : earlier?.left_out;
    const redo = toRedo(retry_errors);
    let survey = await surveyStudy(store.runs, shape, redo);
    if (!earlier && doneOf(survey.tally) > 0)
      throw new ConfigurationError(
        `A run has the id of an evaluation of the study "${id}", such as ${childId(id, 0, 0)}. Choose a new id.`,
      );
    const { passed, failed, error } = survey.tally;
    const custom = customEnvironments.find(({ name }) => name === plan.environment);
    const settingsFor = (runs: Measuring[]): Record<string, string> =>
      settingsOf(runs, env, setups[0]?.project_limits, custom);
    const measuredBefore = measuring.slice(0, earlier?.shape.model_count);
    const changed = earlier
      ? await changedSettings(store, earlier, plan, measuredBefore, settingsFor(measuredBefore))
      : [];
    const midway = [...new Set([...(earlier?.changed_midway ?? []), ...changed.filter(changesScores)])];
    const keepsWork = passed + failed > 0 || (await keepsProblemFrom(store, shape, midway));
    const wouldMix = keepsWork && changed.some(changesScores);
    if (
      changed.length > 0 &&
      (survey.todo.length === 0 || (wouldMix && earlier?.ending?.state === 'finished'))
    )
      throw otherSettingsError(id, changed, !wouldMix && error > 0);
    const isMixed = midway.length > 0 && (keepsWork || (await keepsGradedAttempt(store, shape, redo)));
    // A study that is older than the route checks is also older than the list prices.
    if (
      earlier &&
      (!earlier.routes_checked || canonicalJson(earlier.plan.prices) !== canonicalJson(plan.prices))
    ) {
      await repriceStudy(store, fixed);
      survey = await surveyStudy(store.runs, shape, redo);
    }
    const models = setups.map((setup) => setup.model);
    await store.studies.save({
      plan,
      shape,
      fingerprint,
      identity,
      models,
      started_at: earlier?.started_at ?? started_at,
      routes_checked: true,
      settings: settingsFor(measuring),
      changed_midway: isMixed ? midway : [],
      left_out,
      ending: null,
    });

    const pace = { concurrency: plan.concurrency, budget: plan.budget };
    const preflight = survey.todo.length > 0 ? preflightOf(plan, fixed, !left_out) : undefined;
    return {
      ...survey,
      study_ref: await store.blobs.putJson(fixed, id),
      shape,
      models,
      pace,
      search: shape.is_search && { chosen, weakest: [] },
      preflight: preflight && { ...preflight, retry_errors },
    };
  };

  const concludeChecks: StudyActivities['concludeChecks'] = async ({ study_ref, retry_errors }) => {
    const { shape } = await store.cachedBlobs.get<FixedStudy>(study_ref);
    const subjects = Array.from({ length: shape.subject_count }, (_, subject) =>
      store.studies.findCheck(shape.id, subject),
    );
    const checks = (await Promise.all(subjects)).map((check) =>
      check && 'left_out' in check ? check.left_out : null,
    );
    const left_out = checks.filter((each) => each !== null);
    refuseIfMany(left_out, shape.subject_count);
    for (let problem = 0; problem < shape.problem_count; problem++) {
      const reason = checks[problem % shape.subject_count]?.reason;
      for (let model = 0; reason && model < shape.model_count; model++) {
        const id = childId(shape.id, problem, model);
        // What was paid for before the check stays.
        if (!(await store.runs.summary(id)))
          await storeUnscored({ id, assignment: { study_ref, problem, model } }, `Left out. ${reason}`);
      }
    }
    await store.studies.save({ ...(await store.studies.find(shape.id))!, left_out });
    return surveyStudy(store.runs, shape, toRedo(retry_errors));
  };

  async function storeUnscored(
    { id, assignment }: Child,
    why: RunError | string,
    wasStopped = false,
  ): Promise<ChildEnding> {
    const { environment, setup, request } = await assignedRun(assignment, store);
    const { model, config, study, suite_check } = setup;
    const result = {
      ...unscoredResult(id, environment, why),
      ...(wasStopped && { data_trail: await trailOfStopped(id, environment) }),
      request,
      model,
      config,
      study,
      suite_check,
      ...(await pricedAccount(store, id, setup.prices)),
    };
    await store.runs.finish(result, { begun: true, listed: false });
    return { outcome: result.outcome, error: result.error, usage: result.usage };
  }

  const settleChild: StudyActivities['settleChild'] = async (child) => {
    const stored = (await store.runs.summary(child.id))?.outcome ? await store.runs.result(child.id) : null;
    if (!stored?.study) return storeUnscored(child, stored?.error ?? child.error, !stored);
    return { outcome: stored.outcome, error: stored.error, usage: stored.usage };
  };

  const skipChildren: StudyActivities['skipChildren'] = async ({ children, maker_id }) => {
    const made = await store.runs.result(maker_id);
    for (const child of children) await storeUnscored(child, made?.error ?? made?.reason ?? '');
  };

  const finishStudy: StudyActivities['finishStudy'] = async (ending) => {
    const record = await store.studies.find(ending.id);
    if (!record) throw new ConfigurationError(`Redis no longer holds the study "${ending.id}".`);
    if (record.shape.is_search && ending.state === 'finished')
      record.shape.problem_count = (await store.studies.choices(ending.id)).length;
    const { tally } = await surveyStudy(store.runs, record.shape);
    const status = { ...ending, has_fault: false, running: 0, ...tally };
    await store.studies.save({ ...record, ending: status });
    return status;
  };

  return {
    prepareStudy: failUnlessOutage(prepareStudy),
    concludeChecks: failUnlessOutage(concludeChecks),
    chooseNext: failUnlessOutage(createChooseNext(store)),
    watchChild: (id) => keepAlive(() => watchChild(id, stopping)),
    settleChild: failUnlessOutage(settleChild),
    skipChildren: failUnlessOutage(skipChildren),
    finishStudy: failUnlessOutage(finishStudy),
  };
}

function toRedo(retriesErrors?: boolean): (run: RunSummary) => boolean {
  return (run) => (retriesErrors ? run.outcome === 'error' : wasInterrupted(run));
}

function preflightOf(
  plan: StudyPlan,
  { shape, setups, note_refs, languages = {} }: FixedStudy,
  isUnchecked: boolean,
): Preflight | undefined {
  const names = new Set([
    ...setups.flatMap(({ language }) => language?.name ?? []),
    ...Object.keys(languages),
  ]);
  // A custom environment may judge in a way of its own.
  const checks = isUnchecked && note_refs && BUILT_IN_ENVIRONMENTS.includes(plan.environment);
  if (!checks && names.size === 0 && !plan.packages) return undefined;
  return {
    languages: [...names],
    packages: plan.packages ?? undefined,
    problems: checks ? shape.subject_count : 0,
  };
}

/** Prices the stored results anew, so that prices added to a plan count for its budget. */
async function repriceStudy(store: Store, { shape, setups }: FixedStudy): Promise<void> {
  const models = [...(shape.shares_problems ? [null] : []), ...setups.keys()];
  for (let problem = 0; problem < shape.problem_count; problem++) {
    await Promise.all(
      models.map(async (model) => {
        const id = childId(shape.id, problem, model);
        const { usage } = (await store.runs.summary(id)) ?? {};
        const result = usage?.calls_without_cost || usage?.prices_as_of ? await store.runs.result(id) : null;
        if (result)
          await store.runs.amend({
            ...result,
            ...(await pricedAccount(store, id, setups[model ?? 0]?.prices)),
          });
      }),
    );
  }
}
