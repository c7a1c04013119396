import { resolve } from 'node:path';
import type { Command } from 'commander';
import { digestOf } from '../../contracts/digest';
import { ConfigurationError } from '../../contracts/errors';
import { checkId } from '../../contracts/ids';
import { LIMITS } from '../../contracts/limits';
import { DEFAULT_MODEL, settingsOfModel } from '../../contracts/model';
import { PROJECT_WORKFLOW, type ProjectManifest, type ProjectRequest } from '../../contracts/project/project';
import { checkOutFolder, defaultOutFolder } from '../../report/files/out-folder';
import { exitsWith } from '../exit';
import { count, wholeNumber } from '../flags';
import {
  API_BASE_FLAG,
  MODEL_PARAMS_FLAG,
  modelFromFlags,
  serverShared,
  type ServerFlags,
} from '../model-flags';
import { note } from '../output/terminal';
import { publishProjectReport } from '../publish-report';
import { exitStatusOfStudy, runStudy, withStudyFlags, type StudyFlags } from '../run-study';
import { withClient } from '../servers/with-client';

interface ProjectFlags extends StudyFlags, ServerFlags {
  env: string;
  limit?: number;
  promptFilter?: string;
  model?: string;
  ratingModel?: string;
  maxBuildRepairs: number;
  maxTestRepairs: number;
  concurrency: number;
  replay?: string;
}

const refOfJson = (value: unknown): string => digestOf(JSON.stringify(value));

export function defineProject(program: Command): void {
  withStudyFlags(program.command('project'))
    .description("generate, build and rate web projects from an environment's config.js")
    .requiredOption('--env <config>', "the environment's config.js")
    .option('--model <provider/name>', `the model under test (default: ${DEFAULT_MODEL})`)
    .option('--rating-model <provider/name>', 'the model that rates (default: the same)')
    .option(...API_BASE_FLAG)
    .option(...MODEL_PARAMS_FLAG)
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

  const models = recording ? [] : requests.slice(0, 1).flatMap((each) => [each.model, each.rating_model]);

  return withClient(async (client, servers) => {
    for (const blob of [manifest, recording ?? [], requests, [refs]].flat())
      await client.store.blobs.putJson(blob);
    await client.store.keyRoutes.grant(id, models);
    const plan = { environment: PROJECT_WORKFLOW, problems_ref, concurrency: flags.concurrency };
    const status = await runStudy(
      client,
      servers,
      { id, plan, findIntent: () => ({ models, files: [] }) },
      flags,
    );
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
  // A replay is reported under the recorded model's name, whatever its provider was.
  const model = settingsOfModel(
    recorded_model ?? (await modelFromFlags('--model', flags.model ?? DEFAULT_MODEL, flags)),
  );
  const { ratingModel } = flags;
  const rating_model = ratingModel
    ? settingsOfModel(
        await modelFromFlags('--rating-model', ratingModel, serverShared(ratingModel, model, flags)),
      )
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
