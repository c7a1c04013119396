import type { AccessibilityViolation, CspViolation } from '../../contracts/project/project';
import type { Session } from '../sandbox/session';
import { DevtoolsError, type Devtools } from './devtools';
import { findViolations, keepElementInternals } from './find-violations';
import { PageClock, PageStopped } from './page-clock';
import { PageFindings } from './page-findings';
import { watchCsp } from './watch-csp';
import { VIEWPORT, type Browser } from './with-browser';

export interface Inspection {
  runtime_errors: string[];
  blocked_requests: string[];
  accessibility: AccessibilityViolation[] | null;
  screenshot: Buffer | null;
  csp_violations?: CspViolation[];
}

/** `isOtherService` if what answered is no web page at all, as on a hot-reload port. */
type Visited = (Inspection | { unserved: string }) & { isOtherService?: boolean };

export interface Visit {
  url: string;
  ports: number[];
  /** For the server's first answer, before which it may compile the project. */
  answerSeconds: number;
  /** For each thing that the page must do. */
  pageSeconds: number;
  checksCsp: boolean;
}

type Response = { type: string; frameId: string; response: { status: number; mimeType: string } };

const QUIET_SECONDS = 0.6;
const MOST_QUIET_WAITS = 8;
const TRIES_ACROSS_RELOADS = 3;

/** What the page does when it is opened, or why it could not be opened. */
export async function inspectPage(
  browser: Browser,
  server: Session,
  { url, ports, answerSeconds, pageSeconds, checksCsp }: Visit,
): Promise<Visited> {
  const { devtools } = browser;
  const clock = new PageClock(browser, server);
  const findings = new PageFindings(devtools, ports);
  const seen: Pick<Inspection, 'accessibility' | 'screenshot'> = { accessibility: null, screenshot: null };
  let answer: Response['response'] | undefined;
  let hasLoaded = false;
  let leftFor: string | undefined;
  devtools.on<Response>('Network.responseReceived', ({ type, response }) => {
    if (type === 'Document') answer ??= response;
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

  function open(): Promise<{ frameId: string; errorText?: string } | undefined> {
    hasLoaded = false;
    return clock.answer(answerSeconds, devtools.ask('Page.navigate', { url }));
  }

  try {
    await clock.answer(pageSeconds, keepElementInternals(devtools));
    const opened = await open();
    if (!opened) return { unserved: `The server did not answer within ${answerSeconds} seconds.` };
    const isOtherService = !answer || [400, 426].includes(answer.status);
    if (opened.errorText) return { unserved: `The page did not load: ${opened.errorText}.`, isOtherService };
    await settle();
    if (answer && answer.status >= 400)
      return { unserved: `The server answered with status ${answer.status}.`, isOtherService };
    seen.screenshot = await read(() => takeScreenshot(devtools));
    seen.accessibility = await read(() => findViolations(devtools, opened.frameId));
  } catch (error) {
    if (!(error instanceof PageStopped)) throw error;
    findings.addError(error.message);
    return { ...findings.summary(), ...seen };
  }
  const found = { ...findings.summary(), ...seen, isOtherService: answer?.mimeType === 'application/json' };
  if (!checksCsp) return found;
  // On a second visit, so that asking for this changes no other finding.
  let csp_violations: CspViolation[] | undefined;
  try {
    csp_violations = await clock.answer(pageSeconds, watchCsp(devtools));
    if (!(await open())) return found;
    await settle();
  } catch (error) {
    if (!(error instanceof PageStopped)) throw error;
  }
  return { ...found, csp_violations };
}

const MOST_SCREENSHOT_HEIGHT = 2400;
const MOST_SCREENSHOT_BYTES = 2 * 2 ** 20;

/** A PNG of the top of the page, made smaller until it fits. */
async function takeScreenshot(devtools: Devtools): Promise<Buffer> {
  const { cssContentSize } = await devtools.ask<{ cssContentSize: { height: number } }>(
    'Page.getLayoutMetrics',
  );
  const height = Math.min(
    MOST_SCREENSHOT_HEIGHT,
    Math.max(VIEWPORT.height, Math.ceil(cssContentSize.height)),
  );
  for (let scale = 1; ; scale /= 2) {
    const { data } = await devtools.ask<{ data: string }>('Page.captureScreenshot', {
      clip: { x: 0, y: 0, width: VIEWPORT.width, height, scale },
      captureBeyondViewport: height > VIEWPORT.height,
    });
    const picture = Buffer.from(data, 'base64');
    if (picture.length <= MOST_SCREENSHOT_BYTES) return picture;
  }
}
