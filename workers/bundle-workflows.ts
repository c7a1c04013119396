import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../formats/package-root';

export const BUNDLE_PATH = join(PACKAGE_ROOT, 'dist', 'workflow-bundle.js');

/** Runs webpack once, at build time, which saves every worker start a second and a half. */
export async function bundleWorkflows(): Promise<void> {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: join(PACKAGE_ROOT, 'dist', 'workflows', 'index.js'),
    logger: new DefaultLogger('WARN'),
  });
  const draft = `${BUNDLE_PATH}.${process.pid}`;
  await writeFile(draft, code.replaceAll(PACKAGE_ROOT, '.'));
  await rename(draft, BUNDLE_PATH);
}
