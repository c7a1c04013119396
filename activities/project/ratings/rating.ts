import type {
  AccessibilityViolation,
  PageCheck,
  ProjectFile,
  UnsafeUse,
} from '../../../contracts/project/project';
import type { RatingLlm } from './rating-llm';

// The names and values are those of web-codegen-scorer, whose configs we read.
export enum RatingKind {
  PER_BUILD,
  PER_FILE,
  LLM_BASED,
}

export enum RatingState {
  EXECUTED,
  SKIPPED,
}

export enum RatingCategory {
  HIGH_IMPACT = 'high-impact',
  MEDIUM_IMPACT = 'medium-impact',
  LOW_IMPACT = 'low-impact',
}

export enum PerFileRatingContentType {
  TS,
  CSS,
  HTML,
  UNKNOWN,
}

export enum BuildResultStatus {
  SUCCESS = 'success',
  ERROR = 'error',
}

interface RatingFields {
  id: string;
  name: string;
  description: string;
  category: RatingCategory;
  scoreReduction: `${number}%`;
  groupingLabels?: string[];
}

export interface ServeResult {
  errorMessage?: string;
  /** One per line. Absent if there were none. */
  runtimeErrors?: string;
  /** A data: URL. */
  screenshotPngUrl?: string;
  cspViolations?: { 'violated-directive': string; 'blocked-uri': string; 'source-file': string }[];
  axeViolations?: (Omit<AccessibilityViolation, 'nodes'> & {
    description: string;
    nodes: { html: string }[];
  })[];
}

export interface PerFileRatingContext {
  prompt: { kind: 'single'; name: string; prompt: string; contextFilePatterns: string[]; metadata: unknown };
  /** The ratings that ran before this one, by id. */
  ratingsResult: Record<
    string,
    RatingFields & { state: RatingState; message: string; successPercentage?: number }
  >;
}

export interface PerBuildRatingContext extends PerFileRatingContext {
  buildResult: {
    status: BuildResultStatus;
    message: string;
    safetyWebReportJson?: [{ violations: UnsafeUse[] }];
  };
  generatedFiles: ProjectFile[];
  repairAttempts: number;
  testResult: { passed: boolean; output: string } | null;
  testRepairAttempts: number;
  axeRepairAttempts: number;
  /** Null if the build failed. With no browser, a rating that reads it is skipped. */
  serveResult: ServeResult | null;
  /** What prismflow adds: this step's own files, the prompts up to it, and its page. */
  step: { filePaths: string[]; prompts: string[]; hasTestCommand: boolean; page: PageCheck | null };
}

export interface LLMBasedRatingContext extends PerBuildRatingContext {
  /** The system prompt, unless it is classified, and the step's prompt. */
  fullPromptText: string;
  currentPromptDef: PerFileRatingContext['prompt'];
  outputFiles: ProjectFile[];
  serveTestingResult: ServeResult | null;
  environment: {
    id: string;
    displayName: string;
    rootPath: string;
    ratingPrompts?: { code?: string; visual?: string };
  } & Record<'clientSideFramework' | 'fullStackFramework', { id: string; displayName: string }>;
  llm: RatingLlm;
  model: string;
  abortSignal: AbortSignal;
}

export type PerBuildRatingResult =
  | { state: RatingState.EXECUTED; coefficient: number; message?: string }
  | { state: RatingState.SKIPPED; message: string };

export type PerFileRatingResult = number | { rating: number; errorMessage: string };

export type LLMBasedRatingResult = PerBuildRatingResult & {
  details?: { summary: string; categories: { name: string; message: string }[] };
  /** Not read: every call is counted where it is stored. */
  tokenUsage?: unknown;
};

export interface PerBuildRating extends RatingFields {
  kind: RatingKind.PER_BUILD;
  rate(context: PerBuildRatingContext): PerBuildRatingResult | Promise<PerBuildRatingResult>;
}

export interface PerFileRating extends RatingFields {
  kind: RatingKind.PER_FILE;
  filter:
    PerFileRatingContentType | { type: PerFileRatingContentType; pattern?: RegExp; pathPattern?: RegExp };
  rate(
    code: string,
    filePath: string,
    context: PerFileRatingContext,
  ): PerFileRatingResult | Promise<PerFileRatingResult>;
}

export interface LLMBasedRating extends RatingFields {
  kind: RatingKind.LLM_BASED;
  rate(context: LLMBasedRatingContext): Promise<LLMBasedRatingResult>;
}

export type Rating = PerBuildRating | PerFileRating | LLMBasedRating;

export const executed = (coefficient: number, message: string): PerBuildRatingResult => ({
  state: RatingState.EXECUTED,
  coefficient,
  message,
});

export const skipped = (message: string): PerBuildRatingResult => ({ state: RatingState.SKIPPED, message });

export function whyNoPage(page: PerBuildRatingContext['step']['page']): string {
  if (page?.state === 'no_browser') return `It needs a browser. ${page.reason}`;
  if (page?.state === 'not_served') return `The page was not served. ${page.reason}`;
  return 'The build failed, so there is no page.';
}
