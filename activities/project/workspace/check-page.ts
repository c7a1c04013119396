import { stripVTControlCharacters } from 'node:util';
import type { PageCheck } from '../../../contracts/project/project';
import type { BlobStore } from '../../../store/blob-store';
import { inspectPage } from '../../browser/inspect-page';
import { withBrowser } from '../../browser/with-browser';
import { limitsOf, type Workspace } from './workspace';

const SECONDS_TO_PRINT_ADDRESS = 1;
// The waits below end the server and the browser long before this.
const UNLIMITED_SECONDS = 1e9;

/** Serves the project, and opens it in the browser. The server ends with the workspace. */
export async function checkPage(
  workspace: Workspace,
  chromium: string,
  blobs: Pick<BlobStore, 'put'>,
): Promise<PageCheck> {
  const { session, project } = workspace;
  const { layout, settings, programs, signal } = project;
  const log = (): string =>
    (session.ending
      ? workspace.judge(session.ending, 'serve_seconds').output
      : workspace.clean(session.status.output)
    ).replace(/\b(localhost|127\.0\.0\.1):[1-9]\d*/g, '$1:<port>');

  session.start({ ...workspace.job(layout.serve_command, UNLIMITED_SECONDS), serves: true });
  const url = await waitForAddress(workspace);
  if (url === null) {
    const reason = session.ending
      ? `The serve command ended with status ${session.ending.exit_code} before it served a page.`
      : `The serve command opened no port within ${settings.serve_seconds} seconds.`;
    return { state: 'not_served', reason, log: log() };
  }

  const setup = { programs, chromium, signal, limits: limitsOf(settings, UNLIMITED_SECONDS) };
  const found = await withBrowser(setup, session, (browser) =>
    inspectPage(browser, session, {
      url,
      ports: [Number(new URL(url).port), ...session.status.listeners.map(([, port]) => port)],
      answerSeconds: settings.serve_seconds,
      pageSeconds: settings.page_seconds,
    }),
  );
  session.throwIfStopped();
  if ('unserved' in found) return { state: 'not_served', reason: found.unserved, log: log() };
  const { screenshot, ...findings } = found;
  return {
    state: 'checked',
    log: log(),
    ...findings,
    runtime_errors: findings.runtime_errors.map((error) => workspace.clean(error)),
    screenshot_ref: screenshot && (await blobs.put(screenshot)),
  };
}

async function waitForAddress({ session, project }: Workspace): Promise<string | null> {
  let firstSeenAt: number | undefined;
  const { url } = await session.until<{ url: string | null }>(() => {
    if (session.ending) return { url: null };
    const { output, listeners, seconds } = session.status;
    // Only Linux tells which ports a process has.
    const address = findAddress(
      output,
      process.platform === 'linux' ? listeners.map(([, port]) => port) : null,
    );
    if (!address) return seconds > project.settings.serve_seconds && { url: null };
    firstSeenAt ??= seconds;
    return (address.isSure || seconds - firstSeenAt > SECONDS_TO_PRINT_ADDRESS) && address;
  });
  return url;
}

const PRINTED = /(local\W*)?\b(https?):\/\/(?:[\w.-]+|\[[\da-f:]+\]|::1?):(\d+)(\/[^\s'"`<>)]*)?/gi;

/**
 * The page's address, from what a server printed and the ports that it really listens on.
 * `isSure` is false while a better one may yet be printed.
 */
export function findAddress(output: string, ports: number[] | null): { url: string; isSure: boolean } | null {
  const printed = [...stripVTControlCharacters(output).matchAll(PRINTED)]
    .filter(([, , , port]) => ports?.includes(Number(port)) ?? true)
    .map(([, label, scheme, port, path = '/']) => ({
      url: `${scheme}://localhost:${port}${path.replace(/[.,;]+$/, '')}`,
      // Development servers label the page's address so, and an API beside them does not.
      isSure: label !== undefined,
    }));
  const unnamed = ports?.length ? { url: `http://localhost:${ports[0]}/`, isSure: false } : null;
  return printed.find(({ isSure }) => isSure) ?? printed[0] ?? unnamed;
}
