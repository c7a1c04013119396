import * as environmentApi from '../environment-api';
import type { Environment } from './environment';
import type { ModuleFactory } from './user-environment-table';

const HOOKS = ['validate_config', 'initialize', 'reset'] as const;

/** Runs a compiled file's top-level code, and finds the environment among its exports. */
export function instantiateEnvironment(
  factory: ModuleFactory,
  temporal: () => unknown,
  loopGuard: () => void,
): Environment {
  const module = { exports: {} as unknown };
  const load = (name: string): unknown => {
    if (name === 'prismflow') return environmentApi;
    if (name === '@temporalio/workflow') return temporal();
    throw new Error(`"${name}" cannot be loaded in an environment. Use it in an activities file.`);
  };
  factory(module, module.exports, load, loopGuard);

  const named = (module.exports ?? {}) as Partial<Environment> & { default?: unknown };
  const main = (named.default ?? named) as Partial<Environment> | Environment['execute_node'];
  const owner = typeof main === 'function' ? { execute_node: main } : main;
  if (typeof owner.execute_node !== 'function') {
    throw new Error(
      'exports no environment. Write `export default defineEnvironment(...)`, or export a function named execute_node.',
    );
  }
  const hooks = HOOKS.flatMap((name) => {
    const hook: unknown = (owner as Partial<Environment>)[name] ?? named[name];
    if (hook == null) return [];
    if (typeof hook !== 'function') throw new Error(`${name} must be a function.`);
    return [[name, hook.bind(owner)]];
  });
  return { ...Object.fromEntries(hooks), execute_node: owner.execute_node.bind(owner) } as Environment;
}
