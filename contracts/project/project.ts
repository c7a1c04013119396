import type { ModelSettings } from '../model';
import type { ReplyFlag } from '../role-call';
import type { ProjectLimits } from './limits';

/** Runs one prompt of a project environment, with all its steps. */
export const PROJECT_WORKFLOW = 'project_prompt';

/** Named as in the config format that we read, since users' ratings receive it. */
export interface ProjectFile {
  filePath: string;
  code: string;
}

/** What it takes to build, test and serve an environment's project. Paths are relative to the config's folder. */
export interface ProjectLayout {
  /** The config file's absolute path. A worker needs this folder, and nothing else, to take a step. */
  config_path: string;
  project_template: string | null;
  /** Laid over the template. */
  source_directory: string | null;
  package_manager: 'npm' | 'pnpm' | 'yarn';
  skip_install: boolean;
  build_command: string;
  /** Null if no page is to be opened. */
  serve_command: string | null;
  test_command: string | null;
}

export interface PromptStep {
  /** Unique in the environment: `todo-list`, or `about-page-step-2`. */
  name: string;
  /** The step's number in a multi-step prompt, else null. */
  step: number | null;
  /** With its embeds and variables filled in. */
  text: string;
  /** Globs within the project, the system prompt's included. */
  context_globs: string[];
}

export interface ProjectPrompt {
  name: string;
  steps: PromptStep[];
  /** The indexes in the config's `executablePrompts` that list it, where its own ratings are. */
  config_entries?: number[];
}

/** A config as data, fixed when a run starts. It holds no function and no MCP server's variables. */
export interface ProjectManifest extends ProjectLayout {
  id: string;
  display_name: string;
  client_side_framework: string;
  full_stack_framework: string;
  generation_system_prompt: string;
  repair_system_prompt: string;
  classify_prompts: boolean;
  prompts: ProjectPrompt[];
  /** Of the config's code and the project's own files, so that an edited environment makes a new run. */
  digest: string;
  /** Of the config's code alone, so that every step is rated by the code that the run started with. */
  config_digest?: string;
  /** For the later steps of a prompt. */
  editing_system_prompt?: string;
  /** In place of the model raters' own. `{{APP_PROMPT}}` and `{{SAFETY_WEB_RESULTS_JSON}}` are still to be filled in. */
  rating_prompts?: { code?: string; visual?: string };
  /** The working time of a prompt. */
  timeout_seconds?: number;
}

export function systemPromptsOf(manifest: ProjectManifest): string[] {
  const { generation_system_prompt, editing_system_prompt, repair_system_prompt } = manifest;
  return [generation_system_prompt, editing_system_prompt ?? [], repair_system_prompt].flat();
}

/** Names one step of one prompt to an activity. System prompts travel only in the blob. */
export interface StepAddress {
  /** The blob that holds the `ProjectManifest`. */
  manifest_ref: string;
  prompt_index: number;
  step_index: number;
}

/** How a project's activities reach a model. */
export interface ModelAccess {
  session_id: string;
  model: ModelSettings;
  /** The blob that holds a `Recording` to answer from, in place of the provider. */
  recording_ref?: string;
}

export interface RefusedFile {
  filePath: string;
  reason: string;
}

/** What one generation or repair wrote. */
export interface Generation {
  /** Only the files in this reply, with safe relative paths. */
  files: ProjectFile[];
  refused: RefusedFile[];
  flags: ReplyFlag[];
  tool_calls: { server: string; tool: string; is_error: boolean }[];
}

export interface CommandLog {
  success: boolean;
  /** Both streams, without colour codes or sandbox paths, cut to a bounded size. */
  output: string;
  timed_out: boolean;
}

export interface AccessibilityViolation {
  id: string;
  impact: 'minor' | 'moderate' | 'serious' | 'critical' | null;
  help: string;
  nodes: string[];
}

export const describeViolation = ({ id, impact, help, nodes }: AccessibilityViolation): string =>
  [`${help} (${impact ? `${id}, ${impact}` : id})`, ...nodes].join('\n  ');

/** A use of a dangerous API that safety-web found in a generated file. */
export interface UnsafeUse {
  filePath: string;
  line: number;
  message: string;
}

export interface CspViolation {
  directive: string;
  /** What the policy would have stopped, such as `eval` or `inline`. */
  kind: string;
  place: string;
}

export type PageCheck =
  /** This machine has no browser, or the config serves no page. That is no fault of the model's. */
  | { state: 'no_browser'; reason: string }
  /** The server did not come up, or the page never loaded. */
  | { state: 'not_served'; reason: string; log: string }
  | {
      state: 'checked';
      log: string;
      /** Uncaught exceptions and console errors. */
      runtime_errors: string[];
      /** Requests to anything but the page's own server. They are not runtime errors. */
      blocked_requests: string[];
      /** Null if axe could not run. */
      accessibility: AccessibilityViolation[] | null;
      /** The blob that holds a PNG. */
      screenshot_ref: string | null;
      /** Present if they were asked for. */
      csp_violations?: CspViolation[];
    };

/** One version of the files, built, and then tested and served as far as it got. */
export interface ProjectCheck {
  build: CommandLog;
  /** Null with no test command, or if the build failed. */
  test: CommandLog | null;
  page: PageCheck | null;
  /** Present if the generated scripts were scanned. */
  unsafe_uses?: UnsafeUse[];
  /** Files that could not be written, such as one whose path goes through a link. */
  refused: RefusedFile[];
}

/** Which of its commands fail before the model has written anything. */
export type UntouchedFailure = 'built' | 'tests' | 'served';

export interface Repair extends Generation {
  of: 'build' | 'test' | 'accessibility';
  /** The output that the model was shown. */
  log: string;
}

export type RatingCategoryId = 'high-impact' | 'medium-impact' | 'low-impact';

export type RatingOutcome = { id: string; name: string; description: string; category: RatingCategoryId } & (
  | { state: 'executed'; coefficient: number; points_lost: number; message: string }
  | { state: 'skipped'; message: string }
);

export interface Score {
  /** From 0 to 100. */
  score: number;
  categories: { id: RatingCategoryId; name?: string; points: number; max_points: number }[];
  ratings: RatingOutcome[];
}

/** A step before it is rated. */
export interface StepWork {
  generation: Generation;
  repairs: Repair[];
  /** Every file generated so far in this prompt, as the step left them. */
  files: ProjectFile[];
  check: ProjectCheck;
}

/** An entry of the `data_trail` of a prompt's run. */
export interface StepResult extends StepWork, Score {
  /** The step's name. */
  prompt: string;
  step: number | null;
  prompt_text: string;
  build: 'success' | 'error';
  repair_attempts: number;
  test_repair_attempts: number;
}

/** The `request` of a prompt's run. */
export type ProjectRequest = {
  manifest_ref: string;
  prompt_index: number;
  prompt_name: string;
  steps: Pick<PromptStep, 'name' | 'step' | 'text'>[];
  environment_id: string;
  display_name: string;
  model: ModelSettings;
  rating_model: ModelSettings;
  max_build_repairs: number;
  max_test_repairs: number;
  check_csp?: true;
  /** Those that are not the defaults. Absent in a run that began before they were fixed at its start. */
  limits?: Partial<ProjectLimits>;
  recording_ref?: string;
};
