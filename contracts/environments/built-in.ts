import { CODING_CHALLENGE } from './coding-challenge';
import type { EnvironmentDescriptor, RoleDescriptor } from './descriptor';
import { ENHANCED_CHALLENGE } from './enhanced-challenge';
import { PROGRAM_CHALLENGE } from './program-challenge';
import { REPOSITORY_TASK } from './repository-task';

const DESCRIPTORS = [CODING_CHALLENGE, ENHANCED_CHALLENGE, PROGRAM_CHALLENGE, REPOSITORY_TASK];

export const BUILT_IN_ENVIRONMENTS = DESCRIPTORS.map(({ name }) => name);

/** Undefined for a custom environment. */
export function descriptorOf(environment: string | undefined): EnvironmentDescriptor | undefined {
  return DESCRIPTORS.find(({ name }) => name === environment);
}

export function isBuiltIn(environment: string): boolean {
  return descriptorOf(environment) !== undefined;
}

export function takesOnlyPrograms(environment: string): boolean {
  return descriptorOf(environment)?.problems.every((kind) => kind === 'program') ?? false;
}

/** A role has the same job in every environment that lists it, a custom one included. */
export function builtInRole(name: string): RoleDescriptor | undefined {
  return DESCRIPTORS.find(({ roles }) => Object.hasOwn(roles, name))?.roles[name];
}

/** The names of the built-in roles that have one of these jobs. */
export function rolesThat(...jobs: RoleDescriptor['job'][]): string[] {
  return DESCRIPTORS.flatMap(({ roles }) =>
    Object.keys(roles).filter((name) => jobs.includes(roles[name]!.job)),
  );
}

/** Whether a role works on the problem or its tests, which a study's models share. */
export function preparesProblem(role: string): boolean {
  return rolesThat('write_problem', 'write_tests', 'reference', 'review_tests').includes(role);
}
