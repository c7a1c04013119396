/** Model calls wait by the hundred and need keys; sandbox runs are bounded by cores and need none. */
export const TASK_QUEUES = {
  workflows: 'prismflow',
  models: 'prismflow-models',
  sandbox: 'prismflow-sandbox',
} as const;

export type WorkKind = keyof typeof TASK_QUEUES;
export const WORK_KINDS = Object.keys(TASK_QUEUES) as WorkKind[];

/** Keyword attributes that a run sets, if the server has them all. */
export const SEARCH_ATTRIBUTES = {
  environment: 'PrismflowEnvironment',
  model: 'PrismflowModel',
  outcome: 'PrismflowOutcome',
} as const;
