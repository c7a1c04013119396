import { readFile } from 'node:fs/promises';
import type { AccessibilityViolation } from '../../contracts/project/project';
import type { Session } from '../sandbox/session/session';
import { DevtoolsError, type Devtools } from './devtools';
import { PageClock, PageStopped } from './page-clock';
import { PageFindings } from './page-findings';
import { takeScreenshot } from './take-screenshot';
import type { Browser } from './with-browser';

export interface Inspection {
  runtime_errors: string[];
  blocked_requests: string[];
  accessibility: AccessibilityViolation[] | null;
  screenshot: Buffer | null;
}

export interface Visit {
  url: string;
  ports: number[];
  /** For the server's first answer, before which it may compile the project. */
  answerSeconds: number;
  /** For each thing that the page must do. */
  pageSeconds: number;
}

type Response = { type: string; frameId: string; response: { status: number } };

const QUIET_SECONDS = 0.6;
const MOST_QUIET_WAITS = 8;
const TRIES_ACROSS_RELOADS = 3;

/** What the page does when it is opened, or why it could not be opened. */
export async function inspectPage(
  browser: Browser,
  server: Session,
  { url, ports, answerSeconds, pageSeconds }: Visit,
): Promise<Inspection | { unserved: string }> {
  const { devtools } = browser;
  const clock = new PageClock(browser, server);
  const findings = new PageFindings(devtools, ports);
  const seen: Pick<Inspection, 'accessibility' | 'screenshot'> = { accessibility: null, screenshot: null };
  let status: number | undefined;
  let hasLoaded = false;
  let leftFor: string | undefined;
  devtools.on<Response>('Network.responseReceived', ({ type, response }) => {
    if (type === 'Document') status ??= response.status;
  });
  devtools.on('Page.loadEventFired', () => (hasLoaded = true));
  devtools.on<{ frame: { parentId?: string; unreachableUrl?: string } }>(
    'Page.frameNavigated',
    ({ frame }) => {
      if (!frame.parentId) leftFor = frame.unreachableUrl;
    },
  );

  async function requireAnswer(seconds: number): Promise<void> {
    const ping = devtools.ask('Runtime.evaluate', { expression: '0' }).catch(() => ({}));
    if (await clock.answer(seconds, ping)) return;
    throw new PageStopped(`The page hung: its scripts did not yield for ${pageSeconds} seconds.`);
  }

  async function settle(): Promise<void> {
    const isIdle = await clock.within(pageSeconds, () => hasLoaded);
    await requireAnswer(isIdle ? pageSeconds : Math.min(pageSeconds, 5));
    for (let wait = 0; wait < MOST_QUIET_WAITS; wait += 1) {
      const before = findings.loading.size > 0 ? NaN : findings.requestCount;
      await clock.within(QUIET_SECONDS, () => false);
      if (findings.requestCount === before) break;
    }
    await requireAnswer(pageSeconds);
  }

  async function read<T>(request: () => Promise<T>): Promise<T | null> {
    for (let tries = 0; tries < TRIES_ACROSS_RELOADS; tries += 1) {
      // The browser's own error page is not the model's work.
      if (leftFor) throw new PageStopped(`The page left for ${leftFor}, which did not load.`);
      try {
        const value = await clock.answer(pageSeconds, request());
        if (value === undefined) await requireAnswer(Math.min(pageSeconds, 5));
        return value ?? null;
      } catch (error) {
        if (!(error instanceof DevtoolsError)) throw error;
        await settle();
      }
    }
    return null;
  }

  try {
    const navigation = devtools.ask<{ frameId: string; errorText?: string }>('Page.navigate', { url });
    const opened = await clock.answer(answerSeconds, navigation);
    if (!opened) return { unserved: `The server did not answer within ${answerSeconds} seconds.` };
    if (opened.errorText) return { unserved: `The page did not load: ${opened.errorText}.` };
    await settle();
    if (status && status >= 400) return { unserved: `The server answered with status ${status}.` };
    seen.screenshot = await read(() => takeScreenshot(devtools));
    seen.accessibility = await read(() => findViolations(devtools, opened.frameId));
  } catch (error) {
    if (!(error instanceof PageStopped)) throw error;
    findings.addError(error.message);
  }
  return { ...findings.summary(), ...seen };
}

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
