import { SETTING_OF_LIMIT } from '../sandbox/messages';
import { SandboxError } from '../sandbox/sandbox-error';
import type { Session } from '../sandbox/session';
import type { Browser } from './with-browser';

export const OVER_LIMIT = "The page went over the browser's limit of";

/** The page hung, crashed or outgrew a limit, by its own doing. */
export class PageStopped extends Error {
  override name = 'PageStopped';
}

/** Waits on a page, by a clock that stands still while the browser or the server waits for a core. */
export class PageClock {
  private crash: string | null = null;

  constructor(
    private readonly browser: Browser,
    private readonly server: Session,
  ) {
    browser.devtools.on<{ status: string }>('Target.targetCrashed', ({ status }) => (this.crash = status));
  }

  /** Whether it came true in time. */
  async within(seconds: number, isDone: () => boolean): Promise<boolean> {
    const sessions = [this.browser.session, this.server];
    const deadlines = sessions.map(({ status }) => status.seconds + seconds);
    await this.browser.session.until(() => {
      this.throwIfStopped();
      return (
        isDone() || sessions.every(({ status, ending }, at) => ending ?? status.seconds > deadlines[at]!)
      );
    });
    return isDone();
  }

  /** Undefined if there is no answer in time. */
  async answer<T>(seconds: number, request: Promise<T>): Promise<T | undefined> {
    let isSettled = false;
    const settle = (): boolean => (isSettled = true);
    request.then(settle, settle);
    return (await this.within(seconds, () => isSettled)) ? request : undefined;
  }

  private throwIfStopped(): void {
    this.server.runner.throwIfStopped();
    const { ending } = this.browser.session;
    if (ending?.limit) throw new PageStopped(`${OVER_LIMIT} ${SETTING_OF_LIMIT[ending.limit]}.`);
    if (ending || this.crash === 'killed') throw new SandboxError('The browser was stopped from outside.');
    if (this.crash) throw new PageStopped('The page crashed.');
  }
}
