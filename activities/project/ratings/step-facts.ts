import { dirname } from 'node:path';
import type { PageCheck, ProjectManifest, StepAddress, StepWork } from '../../../contracts/project/project';
import type { BlobStore } from '../../../store/blob-store';
import { stepNumberOf } from '../config/find-prompts';
import { loadProjectConfig } from '../config/load-project-config';
import type { ProjectConfig } from '../config/project-config';
import { isEvalPrompt, isMultiStepPrompt } from '../config/prompt-classes';
import { writingPromptOf } from '../generation/build-messages';
import { BuildResultStatus, type LLMBasedRatingContext, type Rating, type ServeResult } from './rating';

/** The part of a rating's context that is plain data, and the same for all of a step's ratings. */
export type StepFacts = Omit<LLMBasedRatingContext, 'llm' | 'model' | 'abortSignal' | 'ratingsResult'>;

/** A step's ratings, the environment's first, and what they are told. */
export async function stepFacts(
  manifest: ProjectManifest,
  { prompt_index, step_index, work }: StepAddress & { work: StepWork },
  blobs: BlobStore,
): Promise<{
  ratings: Rating[];
  facts: StepFacts;
  metadata: unknown;
  categoryOverrides: ProjectConfig['categoryOverrides'];
}> {
  const config = await loadProjectConfig(manifest.config_path, manifest.config_digest);
  const { steps, config_entries = [] } = manifest.prompts[prompt_index]!;
  const step = steps[step_index]!;
  const ofStep = <T>(byName: Record<string, T>): T[] =>
    Object.entries(byName).flatMap(([name, value]) => (stepNumberOf(name) === step.step ? [value] : []));
  const entries = config_entries.map((index) => config.executablePrompts[index]!);
  const ownRatings = entries.flatMap((entry) => {
    if (isMultiStepPrompt(entry)) return ofStep(entry.stepRatings).flat();
    if (isEvalPrompt(entry)) return entry.opts.extraRatings ?? [];
    return typeof entry === 'string' ? [] : (entry.ratings ?? []);
  });
  const [metadata] = entries.flatMap((entry) =>
    isMultiStepPrompt(entry) ? ofStep(entry.stepMetadata) : isEvalPrompt(entry) ? [entry.opts.metadata] : [],
  );

  const { build, test, page, unsafe_uses } = work.check;
  const serveResult = await serveResultOf(page, blobs);
  const prompt: StepFacts['prompt'] = {
    kind: 'single',
    name: step.name,
    prompt: step.text,
    contextFilePatterns: step.context_globs,
    metadata: undefined,
  };
  const written = [work.generation, ...work.repairs].flatMap(({ files }) =>
    files.map((file) => file.filePath),
  );
  const facts: StepFacts = {
    prompt,
    currentPromptDef: prompt,
    fullPromptText: manifest.classify_prompts
      ? step.text
      : `${writingPromptOf(manifest, step)}\n\n${step.text}`,
    generatedFiles: work.files,
    outputFiles: work.files,
    buildResult: {
      status: build.success ? BuildResultStatus.SUCCESS : BuildResultStatus.ERROR,
      message: build.output,
      safetyWebReportJson: unsafe_uses && [{ violations: unsafe_uses }],
    },
    repairAttempts: work.repairs.filter(({ of }) => of === 'build').length,
    testResult: test && { passed: test.success, output: test.output },
    testRepairAttempts: work.repairs.filter(({ of }) => of === 'test').length,
    axeRepairAttempts: work.repairs.filter(({ of }) => of === 'accessibility').length,
    serveResult,
    serveTestingResult: serveResult,
    step: {
      filePaths: [...new Set(written)].filter(
        (path) => !work.check.refused.some((file) => file.filePath === path),
      ),
      prompts: steps.slice(0, step_index + 1).map(({ text }) => text),
      hasTestCommand: manifest.test_command !== null,
      page,
    },
    environment: {
      id: manifest.id,
      displayName: manifest.display_name,
      rootPath: dirname(manifest.config_path),
      ratingPrompts: manifest.rating_prompts,
      clientSideFramework: { id: config.clientSideFramework, displayName: manifest.client_side_framework },
      fullStackFramework: {
        id: config.fullStackFramework ?? config.clientSideFramework,
        displayName: manifest.full_stack_framework,
      },
    },
  };
  // A config for web-codegen-scorer adds this one to the built-ins, where we have it already.
  const ratings = [...config.ratings, ...ownRatings].filter(
    ({ id }, at, all) =>
      id !== 'common-successful-tests' || at === all.findLastIndex((each) => each.id === id),
  );
  return { ratings, facts, metadata, categoryOverrides: config.categoryOverrides };
}

async function serveResultOf(page: PageCheck | null, blobs: BlobStore): Promise<ServeResult | null> {
  if (page?.state === 'not_served') return { errorMessage: page.reason };
  if (page?.state !== 'checked') return null;
  const png = page.screenshot_ref === null ? undefined : await blobs.get(page.screenshot_ref);
  return {
    runtimeErrors: page.runtime_errors.join('\n') || undefined,
    screenshotPngUrl: png && `data:image/png;base64,${png.toString('base64')}`,
    cspViolations: page.csp_violations?.map(({ directive, kind, place }) => ({
      'violated-directive': directive,
      'blocked-uri': kind,
      'source-file': place,
    })),
    axeViolations: page.accessibility?.map((violation) => ({
      ...violation,
      description: violation.help,
      nodes: violation.nodes.map((html) => ({ html })),
    })),
  };
}
