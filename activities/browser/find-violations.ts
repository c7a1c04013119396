import { readFile } from 'node:fs/promises';
import type { AccessibilityViolation } from '../../contracts/project/project';
import type { Devtools } from './devtools';

const RUN_AXE = `axe.run(document, { resultTypes: ['violations'], iframes: false, preload: false }).then(
  ({ violations }) => violations.map(({ id, impact, help, nodes }) => ({
    id, impact: impact ?? null, help, nodes: nodes.slice(0, 20).map(({ html }) => html.slice(0, 300)),
  })))`;

/** Runs axe-core in a world of its own, which shares the page's DOM but none of its scripts' objects. */
export async function findViolations(
  devtools: Devtools,
  frameId: string,
): Promise<AccessibilityViolation[] | null> {
  const axe = await readFile(require.resolve('axe-core/axe.min.js'), 'utf8');
  const world = await devtools.ask<{ executionContextId: number }>('Page.createIsolatedWorld', { frameId });
  const { result, exceptionDetails } = await devtools.ask<{
    result: { value: AccessibilityViolation[] };
    exceptionDetails?: unknown;
  }>('Runtime.evaluate', {
    expression: `${axe}\n;${RUN_AXE}`,
    contextId: world.executionContextId,
    awaitPromise: true,
    returnByValue: true,
  });
  return exceptionDetails ? null : result.value;
}
