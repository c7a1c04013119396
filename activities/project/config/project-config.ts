import type { ProjectFile, RatingCategoryId } from '../../../contracts/project/project';
import type { Rating } from '../ratings/rating';
import type { EvalPromptWithMetadata, MultiStepPrompt } from './prompt-classes';

export interface McpServerOptions {
  name: string;
  command: string;
  args?: string[];
  env?: Record<string, string>;
}

/** The default export of a project environment's config.js. docs/project-config.md has each property. */
export interface ProjectConfig {
  displayName: string;
  id?: string;
  clientSideFramework: string;
  fullStackFramework?: string;
  ratings: Rating[];
  ratingOverrides?: Record<string, Partial<Pick<Rating, 'category' | 'scoreReduction' | 'groupingLabels'>>>;
  packageManager?: 'npm' | 'pnpm' | 'yarn';
  generationSystemPrompt: string;
  repairSystemPrompt?: string | null;
  editingSystemPrompt?: string | null;
  codeRatingPrompt?: string | null;
  visualRatingPrompt?: string | null;
  categoryOverrides?: Partial<Record<RatingCategoryId, { name?: string; maxPoints?: number }>>;
  promptTimeoutMinutes?: number;
  augmentGeneratedFile?: (file: ProjectFile) => string | Promise<string>;
  executablePrompts: (
    string | EvalPromptWithMetadata | { path: string; name?: string; ratings?: Rating[] } | MultiStepPrompt
  )[];
  classifyPrompts?: boolean;
  skipInstall?: boolean;
  sourceDirectory?: string;
  projectTemplate?: string;
  mcpServers?: McpServerOptions[];
  buildCommand?: string;
  serveCommand?: string | null;
  testCommand?: string | null;
}

/** A config that has been checked, with its rating overrides applied. */
export interface LoadedProjectConfig extends ProjectConfig {
  mcpServers: Required<McpServerOptions>[];
  /** Of the config's code, with its local imports. */
  digest: string;
}
