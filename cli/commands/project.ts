import { resolve } from 'node:path';
import type { Command } from 'commander';
import { digestOf } from '../../contracts/digest';
import { ConfigurationError } from '../../contracts/errors';
import { checkId } from '../../contracts/ids';
import { LIMITS } from '../../contracts/limits';
import type { ModelSettings } from '../../contracts/model';
import { PROJECT_WORKFLOW, type ProjectManifest, type ProjectRequest } from '../../contracts/project/project';
import { missingKey, providersWithKeys } from '../../contracts/providers';
import { expandModelChoice, type ModelChoice } from '../../contracts/request';
import { parseJson } from '../../formats/parse-json';
import { checkOutFolder, defaultOutFolder } from '../../report/files/out-folder';
import { exitsWith } from '../exit';
import { count, wholeNumber } from '../flags';
import { note } from '../output/terminal';
import { publishProjectReport } from '../publish-report';
import { exitStatusOfStudy, runStudy, withStudyFlags, type StudyFlags } from '../run-study';
import { withClient } from '../servers/with-client';

interface ProjectFlags extends StudyFlags {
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

const refOfJson = (value: unknown): string => digestOf(JSON.stringify(value));

export function defineProject(program: Command): void {
  withStudyFlags(program.command('project'))
    .description("generate, build and rate web projects from an environment's config.js")
    .requiredOption('--env <config>', "the environment's config.js")
    .option('--model <provider/name>', `the model under test (default: ${DEFAULT_MODEL})`)
    .option('--rating-model <provider/name>', 'the model that rates (default: the same)')
    .option('--api-base <url>', "the model's server, if it is not the provider's own")
    .option('--model-params <json>', 'such as {"temperature": 0}')
    .option('--limit <n>', 'run only the first prompts', count)
    .option('--prompt-filter <text>', 'run only the prompts whose name holds this')
    .option('--max-build-repairs <n>', 'repairs of a failed build', wholeNumber(0, LIMITS.maxAttempts), 1)
    .option('--max-test-repairs <n>', 'repairs of failed tests', wholeNumber(0, LIMITS.maxAttempts), 0)
    .option('--concurrency <n>', 'prompts at once', wholeNumber(1, LIMITS.studyConcurrency), 8)
    .option('--replay <file>', 'take the replies from a recording made by `export`')
    .action(exitsWith(project));
}

async function project(flags: ProjectFlags): Promise<number> {
  const { readManifest } = await import('../../activities/project/config/read-manifest.js');
  const { readRecording } = await import('../../formats/read-recording.js');
  const manifest = selectPrompts(await readManifest(resolve(flags.env)), flags);
  const recording = flags.replay === undefined ? undefined : await readRecording(flags.replay);
  const requests = await projectRequests(manifest, flags, {
    manifest_ref: refOfJson(manifest),
    recording_ref: recording && refOfJson(recording),
    recorded_model: recording?.replies[0]?.model,
  });
  const refs = requests.map(refOfJson);
  const problems_ref = refOfJson(refs);
  // From all that is measured, so that the same command carries on, and an edited environment starts afresh.
  const id = checkId(
    flags.id ?? `${manifest.id.replace(/[^\w.-]+/g, '-').slice(0, 60)}-${problems_ref.slice(0, 8)}`,
  );
  if (!flags.detach) await checkOutFolder(flags.out ?? defaultOutFolder([id]));
  if (recording)
    note('This is a REPLAY: no model is called. The install, builds, tests and browser are real.');

  const { env } = process;
  const models = recording ? [] : requests.slice(0, 1).flatMap((each) => [each.model, each.rating_model]);
  const hasKeys = models.every((model) => !missingKey(model, providersWithKeys(env), env.OPENAI_BASE_URL));

  return withClient(async (client, servers) => {
    for (const blob of [manifest, recording ?? [], requests, [refs]].flat())
      await client.store.blobs.putJson(blob);
    const plan = { environment: PROJECT_WORKFLOW, problems_ref, concurrency: flags.concurrency };
    const status = await runStudy(client, servers, { id, plan, canStandIn: async () => hasKeys }, flags);
    if (typeof status === 'number') return status;
    return exitStatusOfStudy(status, await publishProjectReport(client, [id], flags));
  });
}

/** The manifest with only the prompts that the flags select. */
function selectPrompts(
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
async function projectRequests(
  manifest: ProjectManifest,
  flags: ProjectFlags,
  {
    recorded_model,
    ...refs
  }: Pick<ProjectRequest, 'manifest_ref' | 'recording_ref'> & { recorded_model?: string },
): Promise<(ProjectRequest & { id: string })[]> {
  const params = parseJson(flags.modelParams ?? '{}', '--model-params');
  // A replay is reported under the recorded model's name, whatever its provider was.
  const model = recorded_model
    ? settingsOf(expandModelChoice(recorded_model))
    : await modelFrom('--model', flags.model ?? DEFAULT_MODEL, flags.apiBase, params);
  const sharesServer = flags.ratingModel?.startsWith(`${model.model_provider}/`);
  const rating_model = flags.ratingModel
    ? await modelFrom('--rating-model', flags.ratingModel, sharesServer ? flags.apiBase : undefined, {})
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

async function modelFrom(
  flag: string,
  name: string,
  api_base: string | undefined,
  model_params: unknown,
): Promise<ModelSettings> {
  const { modelChoiceSchema } = await import('../../contracts/model-schema.js');
  const { describeIssues } = await import('../../contracts/schema-issues.js');
  if (!name.includes('/'))
    throw new ConfigurationError(`${flag}: must be PROVIDER/NAME, such as ${DEFAULT_MODEL}`);
  const parsed = modelChoiceSchema.safeParse({ ...expandModelChoice(name), api_base, model_params });
  if (!parsed.success) throw new ConfigurationError(`${flag} ${name}: ${describeIssues(parsed.error)}`);
  return settingsOf(expandModelChoice(parsed.data));
}

function settingsOf({ model_provider, model_name, api_base, model_params }: ModelChoice): ModelSettings {
  return { model_provider, model_name, api_base: api_base ?? null, model_params: model_params ?? {} };
}
