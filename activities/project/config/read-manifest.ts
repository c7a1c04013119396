import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, relative, resolve } from 'node:path';
import { ConfigurationError } from '../../../contracts/errors';
import type { ProjectLayout, ProjectManifest, ProjectPrompt } from '../../../contracts/project/project';
import { unreadableFileError } from '../../../formats/read-text-file';
import { listProjectFiles } from '../workspace/list-project-files';
import { withinProperty } from './check-config';
import { findPrompts, safeName, stepName } from './find-prompts';
import { loadProjectConfig } from './load-project-config';
import type { ProjectConfig } from './project-config';
import { isEvalPrompt } from './prompt-classes';
import { renderPromptFile, withinProject, type RenderedPrompt } from './render-prompt-file';

const FRAMEWORK_NAMES = new Map([
  ['angular', 'Angular'],
  ['next', 'Next.js'],
  ['react', 'React'],
  ['solid', 'Solid.js'],
  ['svelte', 'Svelte'],
  ['vue', 'Vue.js'],
]);

/** The first two are known only when a step is rated. */
const RATERS_VARIABLES = {
  APP_PROMPT: '{{APP_PROMPT}}',
  SAFETY_WEB_RESULTS_JSON: '{{SAFETY_WEB_RESULTS_JSON}}',
  FRAMEWORK_SPECIFIC_HINTS: '',
};

const defaultRepairPrompt = (framework: string): RenderedPrompt => ({
  text: `You maintain a web project that uses ${framework}. Its build or its tests have just failed, and you are shown the output. Find the cause and correct it with the smallest change that keeps every requested feature. Do not weaken or remove a test or a check, and use only the packages that are already installed.`,
  contextGlobs: [],
});

/** A config as data, with everything checked and every prompt rendered. */
export async function readManifest(configPath: string): Promise<ProjectManifest> {
  const path = resolve(configPath);
  const config = await loadProjectConfig(path);
  const layout = await readLayout(path, config);
  const { clientSideFramework, fullStackFramework = clientSideFramework } = config;
  const variables = {
    CLIENT_SIDE_FRAMEWORK_NAME: FRAMEWORK_NAMES.get(clientSideFramework) ?? clientSideFramework,
    FULL_STACK_FRAMEWORK_NAME: FRAMEWORK_NAMES.get(fullStackFramework) ?? fullStackFramework,
  };
  const render = (property: string, file: string, more = {}): Promise<RenderedPrompt> =>
    withinProperty(path, property, () =>
      renderPromptFile(resolve(dirname(path), file), { ...variables, ...more }),
    );

  const generation = await render('generationSystemPrompt', config.generationSystemPrompt);
  const repair = config.repairSystemPrompt
    ? await render('repairSystemPrompt', config.repairSystemPrompt)
    : defaultRepairPrompt(variables.FULL_STACK_FRAMEWORK_NAME);
  const editing = config.editingSystemPrompt
    ? await render('editingSystemPrompt', config.editingSystemPrompt)
    : undefined;
  const [code, visual] = await Promise.all(
    (['codeRatingPrompt', 'visualRatingPrompt'] as const).map(async (property) =>
      config[property] ? (await render(property, config[property], RATERS_VARIABLES)).text : undefined,
    ),
  );
  const prompts: ProjectPrompt[] = [];
  for (const { name, entries, steps: files } of await findPrompts(path, config)) {
    const steps = [];
    for (const { step, path: file } of files) {
      const entry = config.executablePrompts[entries[0]!];
      const { text, contextGlobs } = isEvalPrompt(entry)
        ? {
            text: entry.text,
            contextGlobs: withinProject(entry.opts.contextFilePatterns ?? [], `${path}: ${file}`),
          }
        : await render(`executablePrompts[${entries[0]}]`, file);
      const system = ((step ?? 1) > 1 && editing) || generation;
      const globs = new Set([...system.contextGlobs, ...repair.contextGlobs, ...contextGlobs]);
      steps.push({ name: stepName(name, step), step, text, context_globs: [...globs] });
    }
    prompts.push({ name, steps, config_entries: entries });
  }

  return {
    ...layout,
    id: safeName(config.id ?? config.displayName.toLowerCase()),
    display_name: config.displayName,
    client_side_framework: variables.CLIENT_SIDE_FRAMEWORK_NAME,
    full_stack_framework: variables.FULL_STACK_FRAMEWORK_NAME,
    generation_system_prompt: generation.text,
    repair_system_prompt: repair.text,
    classify_prompts: config.classifyPrompts ?? false,
    prompts,
    digest: await digestProject(layout, config.digest),
    config_digest: config.digest,
    editing_system_prompt: editing?.text,
    rating_prompts: (code ?? visual) ? { code, visual } : undefined,
    timeout_seconds: config.promptTimeoutMinutes && Math.ceil(60 * config.promptTimeoutMinutes),
  };
}

async function readLayout(path: string, config: ProjectConfig): Promise<ProjectLayout> {
  const folderOf = async (property: 'projectTemplate' | 'sourceDirectory'): Promise<string | null> => {
    if (config[property] === undefined) return null;
    const folder = resolve(dirname(path), config[property]);
    if ((await stat(folder).catch(() => null))?.isDirectory()) return relative(dirname(path), folder) || '.';
    throw new ConfigurationError(`${path}: ${property}: ${folder} is not a folder`);
  };
  const manager = config.packageManager ?? 'npm';
  return {
    config_path: path,
    project_template: await folderOf('projectTemplate'),
    source_directory: await folderOf('sourceDirectory'),
    package_manager: manager,
    skip_install: config.skipInstall ?? false,
    build_command: config.buildCommand ?? `${manager} run build`,
    // npm keeps an option for itself unless it follows `--`.
    serve_command:
      config.serveCommand === undefined
        ? `${manager} run start ${manager === 'npm' ? '-- ' : ''}--port 0`
        : config.serveCommand,
    test_command: config.testCommand ?? null,
  };
}

/** Of the config's code and the project's own files. It is the same wherever the folder is. */
async function digestProject(layout: ProjectLayout, configDigest: string): Promise<string> {
  const digest = createHash('sha256').update(configDigest);
  for (const [name, path] of await listProjectFiles(layout)) {
    const content = createHash('sha256');
    try {
      for await (const chunk of createReadStream(path)) content.update(chunk);
    } catch (error) {
      throw unreadableFileError(path, error);
    }
    digest.update(`${name}\0${content.digest('hex')}`);
  }
  return digest.digest('hex');
}
