export * from './activities/project/config/config-api';
export type { McpServerOptions, ProjectConfig } from './activities/project/config/project-config';
export type {
  LLMBasedRating,
  LLMBasedRatingContext,
  LLMBasedRatingResult,
  PerBuildRating,
  PerBuildRatingContext,
  PerBuildRatingResult,
  PerFileRating,
  PerFileRatingContext,
  PerFileRatingResult,
  Rating,
} from './activities/project/ratings/rating';
export type { Health } from './client/check-health';
export { UnavailableError, UnknownRunError } from './client/errors';
export { InteractionError, UnknownRoleError } from './client/interact';
export { PrismflowClient, type StartOptions } from './client/prismflow-client';
export type { RunStatus } from './client/run-status';
export type { CrossCheck } from './contracts/cross-check';
export type { EnvironmentConfig } from './contracts/environment-config';
export type { RunError, RunErrorKind } from './contracts/errors';
export type { GeneratedCases } from './contracts/generated-cases';
export type { Interaction, InteractionReply } from './contracts/interaction';
export type { ModelChoice } from './contracts/model';
export type { AgentAttempt, AgentSettings } from './contracts/repository/agent';
export type { DifficultyLevel, RunRequest } from './contracts/request';
export type { Attempt, Outcome, RunResult, RunSummary } from './contracts/result';
export type { CallSummary, Recording, RoleHistory, RoleReply } from './contracts/role-call';
export type { StudyPlan, StudyStatus } from './contracts/study/study';
export type { Usage } from './contracts/usage';
export type { CommandResult, SandboxLimits, TestRow, Verdict } from './contracts/verdict';
export type {
  Agent,
  Environment,
  EnvironmentContext,
  EnvironmentResult,
  Steps,
} from './workflows/engine/environment';
export * from './workflows/environment-api';
export type { Challenge, ChallengeRun } from './workflows/steps/challenge';
export type { TaskState, Work } from './workflows/steps/repository';
export type { Suite } from './workflows/steps/suite';
