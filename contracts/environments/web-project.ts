import { PROJECT_WORKFLOW } from '../project/project';

/** A web project has a command, config and report of its own, so it is not listed with the built-in environments. */
export function isWebProject(environment: string | undefined): boolean {
  return environment === PROJECT_WORKFLOW;
}

export const PROJECT_ROLES_UNDER_TEST = ['project_generator', 'project_repairer'];
