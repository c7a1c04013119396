import type { ProjectFile, StepWork } from '../../contracts/project/project';
import type { TranscriptCall } from '../../contracts/role-call';
import type { Usage } from '../../contracts/usage';
import type { ProjectSummary } from './project-summary';

/** The `main` chunk. */
export interface ProjectPageData {
  summary: ProjectSummary;
  /** Where the `StepDetail` of each of the summary's results is. */
  places: [chunk: string, position: number][];
  /** Null if they are classified. */
  system_prompts: { run: string; generation: string; editing?: string; repair: string }[] | null;
}

export interface StepDetail {
  text: string | null;
  work: StepWork | null;
  /** The generated files as the step before left them. Null in a first step. */
  files_before: ProjectFile[] | null;
  /** The chunk that holds the PNG, as a string in base64. */
  screenshot: string | null;
  /** Of the whole prompt, with all its steps. */
  usage: Usage | null;
  transcript: TranscriptCall[];
}
