import { describeIssues } from '../../contracts/describe-issues';
import { ConfigurationError } from '../../contracts/errors';
import type { ModelSettings } from '../../contracts/model';
import { expandModelChoice, modelChoiceSchema } from '../../contracts/model-choice-schema';
import type { ProjectManifest, ProjectRequest } from '../../contracts/project/project';
import type { ModelChoice } from '../../contracts/request';
import { parseJson } from '../../formats/parse-json';

export interface ProjectFlags {
  env: string;
  limit?: number;
  promptFilter?: string;
  model?: string;
  ratingModel?: string;
  apiBase?: string;
  modelParams?: string;
  maxBuildRepairs: number;
  maxTestRepairs: number;
  concurrency: number;
  replay?: string;
}

const DEFAULT_MODEL = 'openai/gpt-4o-mini';

/** The manifest with only the prompts that the flags select. */
export function selectPrompts(
  manifest: ProjectManifest,
  { promptFilter = '', limit }: ProjectFlags,
): ProjectManifest {
  const prompts = manifest.prompts.filter(({ name }) =>
    name.toLowerCase().includes(promptFilter.toLowerCase()),
  );
  if (prompts.length > 0) return { ...manifest, prompts: prompts.slice(0, limit) };
  const names = manifest.prompts.map(({ name }) => name).join(', ');
  throw new ConfigurationError(
    `--prompt-filter: no prompt's name holds "${promptFilter}". There are: ${names}.`,
  );
}

/** A request for each prompt. */
export function projectRequests(
  manifest: ProjectManifest,
  flags: ProjectFlags,
  {
    recorded_model,
    ...refs
  }: Pick<ProjectRequest, 'manifest_ref' | 'recording_ref'> & { recorded_model?: string },
): (ProjectRequest & { id: string })[] {
  const params = parseJson(flags.modelParams ?? '{}', '--model-params');
  // A replay is reported under the recorded model's name, whatever its provider was.
  const model = recorded_model
    ? settingsOf(expandModelChoice(recorded_model))
    : modelFrom('--model', flags.model ?? DEFAULT_MODEL, flags.apiBase, params);
  const sharesServer = flags.ratingModel?.startsWith(`${model.model_provider}/`);
  const rating_model = flags.ratingModel
    ? modelFrom('--rating-model', flags.ratingModel, sharesServer ? flags.apiBase : undefined, {})
    : model;

  return manifest.prompts.map((prompt, prompt_index) => ({
    id: prompt.name,
    ...refs,
    prompt_index,
    prompt_name: prompt.name,
    steps: prompt.steps.map(({ name, step, text }) => ({ name, step, text })),
    environment_id: manifest.id,
    display_name: manifest.display_name,
    model,
    rating_model,
    max_build_repairs: flags.maxBuildRepairs,
    max_test_repairs: flags.maxTestRepairs,
  }));
}

function modelFrom(
  flag: string,
  name: string,
  api_base: string | undefined,
  model_params: unknown,
): ModelSettings {
  if (!name.includes('/'))
    throw new ConfigurationError(`${flag}: must be PROVIDER/NAME, such as ${DEFAULT_MODEL}`);
  const parsed = modelChoiceSchema.safeParse({ ...expandModelChoice(name), api_base, model_params });
  if (!parsed.success) throw new ConfigurationError(`${flag} ${name}: ${describeIssues(parsed.error)}`);
  return settingsOf(expandModelChoice(parsed.data));
}

function settingsOf({ model_provider, model_name, api_base, model_params }: ModelChoice): ModelSettings {
  return { model_provider, model_name, api_base: api_base ?? null, model_params: model_params ?? {} };
}
