import { readFile } from 'node:fs/promises';
import type { AccessibilityViolation } from '../../contracts/project/project';
import type { Devtools } from './devtools';

type Evaluated<T> = { result: { value?: T }; exceptionDetails?: unknown };

/** A custom element may keep its role and label in a private field. This map is where axe-core looks for them. */
const KEEP_INTERNALS = `{
  const attach = HTMLElement.prototype.attachInternals;
  const kept = (globalThis._elementInternals ??= new WeakMap());
  HTMLElement.prototype.attachInternals = function attachInternals() {
    const internals = attach.call(this);
    kept.set(this, internals);
    return internals;
  };
}`;

const RUN_AXE = `axe.run(document, { resultTypes: ['violations'], iframes: false, preload: false }).then(
  ({ violations }) => violations.map(({ id, impact, help, nodes }) => ({
    id, impact: impact ?? null, help, nodes: nodes.slice(0, 20).map(({ html }) => html.slice(0, 300)),
  })))`;

const sourceOf = (name: string): Promise<string> => readFile(require.resolve(`axe-core/${name}`), 'utf8');

/** Call this before the page is opened. */
export function keepElementInternals(devtools: Devtools): Promise<unknown> {
  return devtools.ask('Page.addScriptToEvaluateOnNewDocument', { source: KEEP_INTERNALS });
}

/** Runs axe-core in a world of its own, which shares the page's DOM but none of its scripts' objects. */
export async function findViolations(
  devtools: Devtools,
  frameId: string,
): Promise<AccessibilityViolation[] | null> {
  const gathered = await devtools.ask<Evaluated<unknown>>('Runtime.evaluate', {
    expression: await sourceOf('gather-internals.js'),
    returnByValue: true,
  });
  const internals = JSON.stringify(Array.isArray(gathered.result.value) ? gathered.result.value : []);
  const world = await devtools.ask<{ executionContextId: number }>('Page.createIsolatedWorld', { frameId });
  const { result, exceptionDetails } = await devtools.ask<Evaluated<AccessibilityViolation[]>>(
    'Runtime.evaluate',
    {
      expression: `${await sourceOf('axe.min.js')}
;axe.externalAPIs({ getElementInternals: async () => ${internals}, elementInternalsTimeout: 1e9 });${RUN_AXE}`,
      contextId: world.executionContextId,
      awaitPromise: true,
      returnByValue: true,
    },
  );
  return exceptionDetails ? null : (result.value ?? null);
}
