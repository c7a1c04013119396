import { join } from 'node:path';
import type { UnsafeUse } from '../../../contracts/project/project';
import { PACKAGE_ROOT } from '../../../formats/folders';
import type { Workspace } from './workspace';

/** The build puts safety-web there, with the TypeScript that it needs. */
export const SCANNER = { host: join(PACKAGE_ROOT, 'dist/safety-web'), inside: '/sandbox/safety-web' };
const FILE_LIST = '/tmp/.scan.json';
const HAS_SCRIPT = /(?<!\.d)\.([cm]?[jt]sx?|html?|vue|svelte)$/i;
const IS_TEST = /\.(spec|test)\.\w+$|(^|\/)__tests__\//;

/** Scans the generated scripts in the sandbox, with the types of the project's packages. Undefined if that failed. */
export async function findUnsafeUses(
  workspace: Workspace,
  generated: Map<string, string>,
): Promise<UnsafeUse[] | undefined> {
  const files = [...generated].filter(
    ([name, code]) =>
      HAS_SCRIPT.test(name) &&
      !IS_TEST.test(name) &&
      (/[jt]sx?$/i.test(name) || /<script|\son\w+\s*=/i.test(code)),
  );
  if (files.length === 0) return [];
  const { session } = workspace;
  await session.write(FILE_LIST, JSON.stringify(files));
  const [script, list] = [`${SCANNER.inside}/scan.js`, FILE_LIST].map((path) =>
    JSON.stringify(session.root + path),
  );
  const { exit_code, output } = await workspace.run(`node ${script} ${list}`, 'build_seconds');
  if (exit_code !== 0) return undefined;
  // A line each, so that what a limit on the output leaves can still be read.
  return (output.match(/^\{"filePath".*"\}$/gm) ?? []).map((line) => JSON.parse(line) as UnsafeUse);
}
