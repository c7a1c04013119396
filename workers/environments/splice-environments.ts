import { TABLE_GLOBAL } from '../../workflows/engine/user-environment-table';
import type { UserEnvironment } from './load-user-environments';

/** Adds users' environments to the prebuilt bundle, which spares running webpack when a worker starts. */
export function spliceEnvironments(bundle: string, environments: UserEnvironment[]): string {
  if (environments.length === 0) return bundle;
  const entries = environments.map((environment) => {
    if ('problem' in environment) return JSON.stringify(environment);
    const { name, file, activities, factory } = environment;
    return `{ ...${JSON.stringify({ name, file, activities: [...activities.keys()] })}, factory: ${factory} }`;
  });
  // Temporal expects the source map last, and the lines before it must keep their numbers.
  const end = bundle.lastIndexOf('//# sourceMappingURL=data:');
  return `${bundle.slice(0, end)}\n;globalThis.${TABLE_GLOBAL} = [${entries.join(',\n')}];\n${bundle.slice(end)}`;
}
