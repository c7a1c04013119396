import { stripVTControlCharacters } from 'node:util';
import type { PageCheck } from '../../../contracts/project/project';
import type { BlobStore } from '../../../store/blob-store';
import { inspectPage } from '../../browser/inspect-page';
import { withBrowser, type Browser } from '../../browser/with-browser';
import { limitsOf, UNLIMITED, type Workspace } from './workspace';

const SECONDS_TO_PRINT_ADDRESS = 1;
/** After a port has answered with an error page, another may still turn out to be the page's. */
const SECONDS_FOR_ANOTHER_PORT = 10;

export const NO_PORT = 'The serve command opened no port';

type Address = { url: string; isSure: boolean };

export function inBrowser<T>(
  { session, project }: Workspace,
  chromium: string,
  use: (browser: Browser) => Promise<T>,
): Promise<T> {
  const { backend, signal } = project;
  return withBrowser({ backend, chromium, signal, limits: limitsOf(project, UNLIMITED) }, session, use);
}

/** Serves the project, and opens it in the browser. The server ends with the workspace. */
export async function checkPage(
  workspace: Workspace,
  chromium: string,
  blobs: Pick<BlobStore, 'put'>,
  serveSeconds = workspace.project.settings.serve_seconds,
): Promise<PageCheck> {
  const { session, project } = workspace;
  const { layout, settings, checksCsp } = project;
  const log = (): string =>
    (session.ending
      ? workspace.judge(session.ending, 'serve_seconds').output
      : workspace.clean(session.status.output)
    ).replace(/\b(localhost|127\.0\.0\.1):[1-9]\d*/g, '$1:<port>');

  // The waits below end the server and the browser.
  session.start({ ...workspace.job(layout.serve_command!, UNLIMITED), serves: true });
  // A server may open other ports first, such as for hot reloading, so an address that it has not named is only a guess.
  const tried: string[] = [];
  let found: Awaited<ReturnType<typeof inspectPage>> | undefined;
  let deadline = serveSeconds;
  for (let address; (address = await waitForAddress(workspace, tried, deadline));) {
    const { url, isSure } = address;
    // It was tried as a guess, and was the page.
    if (tried.at(-1) === url && found && !('unserved' in found)) break;
    const ports = [Number(new URL(url).port), ...session.status.listeners.map(([, port]) => port)];
    const visit = { url, ports, answerSeconds: serveSeconds, pageSeconds: settings.page_seconds, checksCsp };
    found = await inBrowser(workspace, chromium, (browser) => inspectPage(browser, session, visit));
    session.runner.throwIfStopped();
    tried.push(url);
    const isPage = !('unserved' in found) && !found.isOtherService;
    if (isSure || (isPage && !addressOf(workspace, tried)?.isSure)) break;
    if (!found.isOtherService)
      deadline = Math.min(deadline, session.status.seconds + SECONDS_FOR_ANOTHER_PORT);
  }
  if (!found) {
    const reason = session.ending
      ? `The serve command ended with status ${session.ending.exit_code} before it served a page.`
      : `${NO_PORT} within ${serveSeconds} seconds.`;
    return { state: 'not_served', reason, log: log() };
  }
  if ('unserved' in found) return { state: 'not_served', reason: found.unserved, log: log() };
  const { screenshot, isOtherService, ...findings } = found;
  return {
    state: 'checked',
    log: log(),
    ...findings,
    runtime_errors: findings.runtime_errors.map((error) => workspace.clean(error)),
    screenshot_ref: screenshot && (await blobs.put(screenshot)),
  };
}

function addressOf({ session }: Workspace, tried: string[]): Address | null {
  const { output, listeners } = session.status;
  // Only Linux tells which ports a process has.
  return findAddress(output, process.platform === 'linux' ? listeners.map(([, port]) => port) : null, tried);
}

async function waitForAddress(
  workspace: Workspace,
  tried: string[],
  deadline: number,
): Promise<Address | null> {
  const { session } = workspace;
  let firstSeenAt: number | undefined;
  const [address] = await session.until<[Address | null]>(() => {
    if (session.ending) return [null];
    const [{ seconds }, next] = [session.status, addressOf(workspace, tried)];
    if (!next) return seconds > deadline && [null];
    firstSeenAt ??= seconds;
    return (next.isSure || seconds - firstSeenAt > SECONDS_TO_PRINT_ADDRESS) && [next];
  });
  return address;
}

const PRINTED = /(local\W*)?\b(https?):\/\/(?:[\w.-]+|\[[\da-f:]+\]|::1?):(\d+)(\/[^\s'"`<>)]*)?/gi;

/**
 * The page's address, from what a server printed and the ports that it really listens on.
 * `isSure` is false while a better one may yet be printed.
 */
export function findAddress(output: string, ports: number[] | null, tried: string[] = []): Address | null {
  const printed = [...stripVTControlCharacters(output).matchAll(PRINTED)]
    .filter(([, , , port]) => ports?.includes(Number(port)) ?? true)
    .map(([, label, scheme, port, path = '/']) => ({
      url: `${scheme}://localhost:${port}${path.replace(/(?<![.,;])[.,;]+$/, '')}`,
      // Development servers label the page's address so, and an API beside them does not.
      isSure: label !== undefined,
    }));
  const unnamed = (ports ?? []).map((port) => ({ url: `http://localhost:${port}/`, isSure: false }));
  return (
    printed.find(({ isSure }) => isSure) ??
    [...printed, ...unnamed].find(({ url }) => !tried.includes(url)) ??
    null
  );
}
