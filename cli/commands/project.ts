import type { Command } from 'commander';
import { resolve } from 'node:path';
import { digestOf } from '../../contracts/digest';
import { ConfigurationError } from '../../contracts/errors';
import { checkId } from '../../contracts/ids';
import { LIMITS } from '../../contracts/limits';
import { DEFAULT_MODEL, settingsOfModel } from '../../contracts/model';
import { projectLimitsIn } from '../../contracts/project/limits';
import { PROJECT_WORKFLOW, type ProjectManifest, type ProjectRequest } from '../../contracts/project/project';
import type { Recording } from '../../contracts/role-call';
import type { StudyStatus } from '../../contracts/study/study';
import { checkOutFolder, defaultOutFolder } from '../../report/files/out-folder';
import { EXIT, exitsWith } from '../exit';
import { count, wholeNumber } from '../flags';
import {
  API_BASE_FLAG,
  MODEL_PARAMS_FLAG,
  modelFromFlags,
  serverShared,
  type ServerFlags,
} from '../model-flags';
import { note } from '../output/terminal';
import { publishReport } from '../publish-report';
import { exitStatusOfStudy, runStudy, withStudyFlags, type StudyFlags } from '../run-study';
import { withClient } from '../servers/with-client';

interface ProjectFlags extends StudyFlags, ServerFlags {
  env: string;
  limit?: number;
  promptFilter?: string;
  model?: string[];
  enableAutoCsp?: true;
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
    .option(
      '--model <provider/name>',
      `the model under test; repeat it to compare several (default: ${DEFAULT_MODEL})`,
      (model: string, earlier?: string[]) => [...new Set([...(earlier ?? []), model])],
    )
    .option('--rating-model <provider/name>', 'the model that rates (default: the first --model)')
    .option(...API_BASE_FLAG)
    .option(...MODEL_PARAMS_FLAG)
    .option('--limit <n>', 'run only the first prompts', count)
    .option('--prompt-filter <text>', 'run only the prompts whose name holds this')
    .option('--max-build-repairs <n>', 'repairs of a failed build', wholeNumber(0, LIMITS.maxAttempts), 1)
    .option(
      '--max-test-repairs <n>',
      'repairs of failed tests or accessibility',
      wholeNumber(0, LIMITS.maxAttempts),
      0,
    )
    .option('--enable-auto-csp', 'also rate each page against a strict content security policy')
    .option('--concurrency <n>', 'prompts at once', wholeNumber(1, LIMITS.studyConcurrency), 8)
    .option('--replay <file>', 'take the replies from a recording made by `export`')
    .action(exitsWith(project));
}

async function project(flags: ProjectFlags): Promise<number> {
  const { readManifest } = await import('../../activities/project/config/read-manifest.js');
  const { readRecording } = await import('../../formats/read-recording.js');
  const manifest = selectPrompts(await readManifest(resolve(flags.env)), flags);
  const recording = flags.replay === undefined ? undefined : await readRecording(flags.replay);
  const names = flags.model ?? [DEFAULT_MODEL];
  if (recording && names.length > 1)
    throw new ConfigurationError("--replay holds one model's replies, so it takes no second --model.");
  const project_limits = projectLimitsIn(process.env);
  const runs = await Promise.all(
    names.map(async (name) => {
      const requests = await projectRequests(manifest, recording, [name, names[0]!], flags);
      const refs = requests.map(refOfJson);
      const given =
        flags.id !== undefined && names.length > 1
          ? `${flags.id}-${name.replace(/[^\w.-]+/g, '-')}`
          : flags.id;
      // From all that is measured, so that the same command carries on, and an edited environment starts afresh.
      const id = checkId(
        given ?? `${manifest.id.replace(/[^\w.-]+/g, '-').slice(0, 60)}-${refOfJson(refs).slice(0, 8)}`,
      );
      return { id, requests, refs };
    }),
  );
  const ids = runs.map(({ id }) => id);
  if (!flags.detach) await checkOutFolder(flags.out ?? defaultOutFolder(ids));
  if (recording)
    note('This is a REPLAY: no model is called. The install, builds, tests and browser are real.');

  return withClient(async (client, servers) => {
    const statuses: StudyStatus[] = [];
    for (const { id, requests, refs } of runs) {
      const models = recording ? [] : requests.slice(0, 1).flatMap((each) => [each.model, each.rating_model]);
      for (const blob of [manifest, recording ?? [], requests, [refs]].flat())
        await client.store.blobs.putJson(blob);
      await client.store.keyRoutes.grant(id, models);
      const plan = {
        environment: PROJECT_WORKFLOW,
        problems_ref: refOfJson(refs),
        concurrency: flags.concurrency,
        project_limits,
      };
      const status = await runStudy(
        client,
        servers,
        { id, plan, findIntent: () => ({ models, files: [] }) },
        flags,
      );
      if (typeof status !== 'number') statuses.push(status);
      else if (!flags.detach) return status;
    }
    if (flags.detach) return EXIT.ran;
    const verdict = await publishReport(client, ids, flags);
    return statuses.reduce((before, status) => exitStatusOfStudy(status, before), verdict);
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
  recording: Recording | undefined,
  [name, firstName]: [string, string],
  flags: ProjectFlags,
): Promise<(ProjectRequest & { id: string })[]> {
  const refs = { manifest_ref: refOfJson(manifest), recording_ref: recording && refOfJson(recording) };
  // A replay is reported under the recorded model's name, whatever its provider was.
  const recorded = recording?.replies[0]?.model;
  const model = settingsOfModel(recorded ?? (await modelFromFlags('--model', name, flags)));
  // Scores compare only if one model rates them all.
  const first = recorded ? model : settingsOfModel(await modelFromFlags('--model', firstName, flags));
  const { ratingModel } = flags;
  const rating_model = ratingModel
    ? settingsOfModel(
        await modelFromFlags('--rating-model', ratingModel, serverShared(ratingModel, first, flags)),
      )
    : first;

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
    check_csp: flags.enableAutoCsp,
  }));
}
