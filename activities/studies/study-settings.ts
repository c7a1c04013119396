import { canonicalJson, digestOfValue } from '../../contracts/digest';
import type { EnvironmentConfig } from '../../contracts/environment-config';
import { ConfigurationError } from '../../contracts/errors';
import { settingsOfModel, type ModelSettings } from '../../contracts/model';
import type { Language } from '../../contracts/program';
import { variableOf, type ProjectLimits } from '../../contracts/project/limits';
import { baseUrlOf, type Env } from '../../contracts/providers';
import { countsOf, isFinal } from '../../contracts/read-trail';
import type { RunSummary } from '../../contracts/result';
import type { Role } from '../../contracts/role';
import type { StoredCall } from '../../contracts/role-call';
import { childId, type StudyPlan, type StudyShape } from '../../contracts/study/study';
import type { Store } from '../../store/open-store';
import type { HistoryEntry } from '../../store/session-records';
import type { StudyRecord } from '../../store/study-store';
import { renderPrompt } from '../roles/render-prompt';
import { callKey } from '../roles/role-activities';

/** Enough of a study's problems to find a call to each role. */
const PROBLEMS_LOOKED_AT = 50;

const [LANGUAGE, HEADERS, CODE, TIMEOUT] = ['the language', 'the headers of', 'the code of', 'timeout'];
/** A record from before these were kept says nothing of them. */
const OPTIONAL = [LANGUAGE, HEADERS, CODE, TIMEOUT];

/** One model's config, and the roles and languages that its evaluations can use. */
export interface Measuring {
  config: EnvironmentConfig;
  roles: Map<string, Role>;
  languages: Language[];
}

/** A digest of each thing outside the plan that can change a score, by a name that a user would know it by. */
export function settingsOf(
  runs: Measuring[],
  env: Env,
  projectLimits: Partial<ProjectLimits> = {},
  custom?: { name: string; digest: string },
): Record<string, string> {
  const values = new Map<string, unknown[]>();
  const note = (name: string, value: unknown): unknown =>
    values.set(name, [...(values.get(name) ?? []), value]);
  for (const [name, value] of Object.entries(projectLimits)) note(variableOf(name), value);
  if (custom) note(`${CODE} ${custom.name}`, custom.digest);
  for (const { config, roles, languages } of runs) {
    note(TIMEOUT, config.timeout);
    for (const language of languages) note(`${LANGUAGE} ${language.name}`, language);
    for (const [name, value] of scoringKeysOf(config)) note(name, value);
    for (const [name, role] of roles) {
      note(`the prompt of ${name}`, [role.system_prompt, role.templates]);
      note(`the model of ${name}`, modelOf(role));
      note(`the address of ${name}`, baseUrlOf(role, env));
      note(`${HEADERS} ${name}`, role.headers ?? {});
    }
  }
  return Object.fromEntries([...values].map(([name, each]) => [name, digestOfValue(each).slice(0, 16)]));
}

function scoringKeysOf({
  max_attempts,
  solver_roles,
  sandbox,
  custom_parameters,
}: EnvironmentConfig): [string, unknown][] {
  return Object.entries({ max_attempts, solver_roles, sandbox, custom_parameters });
}

function modelOf(settings: ModelSettings): unknown {
  const { model_provider, model_name, model_params, api } = settingsOfModel(settings);
  return { model_provider, model_name, model_params, api };
}

/** The names of the settings that differ from those that a study was last run with. */
export async function changedSettings(
  store: Store,
  earlier: StudyRecord,
  { problem_set }: StudyPlan,
  runs: Measuring[],
  now: Record<string, string>,
): Promise<string[]> {
  if (!earlier.settings) return changedSinceResults(store, earlier, runs);
  const before = earlier.settings;
  const isKnown = (name: string): boolean =>
    name in before || !OPTIONAL.some((kind) => name.startsWith(kind));
  const changed = Object.keys({ ...before, ...now }).filter(
    (name) => isKnown(name) && before[name] !== now[name],
  );
  // They decide which problems are left out, and are no part of the study's id.
  const notesBefore = earlier.plan.problem_set?.notes_ref;
  if (notesBefore !== undefined && problem_set && notesBefore !== problem_set.notes_ref)
    changed.push('the references of the problems');
  return changed;
}

/** `timeout` decides only whether an evaluation is scored, so raising it to redo those that ran out mixes nothing. */
export function changesScores(name: string): boolean {
  return name !== TIMEOUT;
}

/** A record of format 1 holds no settings. Its results name their models, and a call's key covers its prompts. */
async function changedSinceResults(
  store: Store,
  { shape }: StudyRecord,
  runs: Measuring[],
): Promise<string[]> {
  const changed = new Set<string>();
  for (let problem = 0; problem < Math.min(shape.problem_count, PROBLEMS_LOOKED_AT); problem++) {
    for (const model of [null, ...runs.keys()]) {
      const id = childId(shape.id, problem, model);
      const [result, run] = [await store.runs.result(id), runs[model ?? 0]];
      if (!run || !result?.config || Object.keys(result.models).length === 0) continue;
      const before = new Map(scoringKeysOf(result.config));
      for (const [name, value] of scoringKeysOf(run.config)) {
        if (canonicalJson(value) !== canonicalJson(before.get(name))) changed.add(name);
      }
      for (const [name, role] of run.roles) {
        const then = result.models[name];
        const first = (await store.sessions.turns(id, name)).findLast(({ call }) =>
          call?.turn.endsWith('#1'),
        );
        if (!then) changed.add(`agents (${name} is new)`);
        else if (canonicalJson(modelOf(then)) !== canonicalJson(modelOf(role)))
          changed.add(`the model of ${name}`);
        else if (then.api_base !== role.api_base) changed.add(`the address of ${name}`);
        else if (first?.call && !wouldAskAlike(role, first.call, first.entry))
          changed.add(`the prompt of ${name}`);
      }
    }
  }
  return [...changed];
}

function wouldAskAlike(role: Role, call: StoredCall, entry: HistoryEntry): boolean {
  return role.templates
    .filter(({ inputs }) => inputs.every(({ name }) => name in entry))
    .some((template) =>
      call.key.startsWith(callKey({ ...call, history: [] }, role, renderPrompt(template, entry))),
    );
}

/** Whether an evaluation that is not to be redone enters a rate, as an unscored one can. */
export async function keepsGradedAttempt(
  { runs }: Store,
  { id, problem_count, model_count }: StudyShape,
  redo: (summary: RunSummary) => boolean,
): Promise<boolean> {
  for (let problem = 0; problem < problem_count; problem++) {
    const ids = Array.from({ length: model_count }, (_, model) => childId(id, problem, model));
    for (const summary of await Promise.all(ids.map((each) => runs.summary(each)))) {
      const result = summary?.outcome && !redo(summary) ? await runs.result(summary.id) : null;
      if (result && countsOf(result.outcome, result.data_trail, Infinity)) return true;
    }
  }
  return false;
}

/** Whether a problem that the study's models share was made by a role of which something has changed. */
export async function keepsProblemFrom(
  { runs }: Store,
  { id, problem_count, shares_problems }: StudyShape,
  changed: string[],
): Promise<boolean> {
  for (let problem = 0; shares_problems && changed.length > 0 && problem < problem_count; problem++) {
    const made = await runs.result(childId(id, problem, null));
    const authors = made && isFinal(made) ? made.calls.map(({ role }) => role) : [];
    if (authors.some((role) => changed.some((name) => name.endsWith(` of ${role}`)))) return true;
  }
  return false;
}

export function otherSettingsError(id: string, changed: string[], mayRedo: boolean): ConfigurationError {
  const redo = mayRedo ? ' To redo what ended in error, give --retry-errors.' : '';
  return new ConfigurationError(
    `The study "${id}" has finished, and since then this has changed: ${changed.join(', ')}. ` +
      `To measure afresh, give a new --id.${redo} For the old results: prismflow report ${id}`,
  );
}
