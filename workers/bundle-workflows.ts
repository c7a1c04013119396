import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../formats/folders';
import { TABLE_GLOBAL } from '../workflows/engine/user-environments';
import type { UserEnvironment } from './environments/load-user-environments';

export const BUNDLE_PATH = join(PACKAGE_ROOT, 'dist', 'workflow-bundle.js');

/** Runs webpack once, at build time, which saves every worker start a second and a half. */
export async function bundleWorkflows(): Promise<void> {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const workflowsPath = join(PACKAGE_ROOT, 'dist', 'workflows', 'index.js');
  const { code } = await bundleWorkflowCode({
    workflowsPath,
    // Loaded once for all workflows, so no module of ours may keep state. ESLint checks that.
    preloadModules: [workflowsPath],
    logger: new DefaultLogger('WARN'),
  });
  const draft = `${BUNDLE_PATH}.${process.pid}`;
  await writeFile(draft, code.replaceAll(PACKAGE_ROOT, '.'));
  await rename(draft, BUNDLE_PATH);
}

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
