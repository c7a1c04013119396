import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../test/support/cli';
import type { Answer } from '../../test/support/scripted-provider';
import { MID_COMMAND } from './agents';
import type { Crew } from './crew';
import type { Request } from './drill-provider';
import type { Fault } from './plan-faults';

const LONGEST_DELAY_MS = 300;
const OVERSLEEP_MS = { least: 1000, spread: 3000 };

const HALF = '```python\ndef solution(x):\n    return';

const ANSWERS: Partial<Record<Fault['kind'], Answer>> = {
  hang: { hang: true },
  reset: { reset: true },
  'stream ends': { content: HALF, breaks: 'end' },
  'stream resets': { content: HALF, breaks: 'reset' },
  'stream stalls': { content: HALF, breaks: 'stall' },
  429: { status: 429, headers: { 'retry-after': '1' }, body: { error: { message: 'Slow down.' } } },
  500: { status: 500, body: { error: { message: 'Something broke.' } } },
};

export interface Targets {
  crew: Crew;
  requests: Request[];
  serverPid(name: 'temporal' | 'redis'): number;
}

/** Fires each fault on the first request after it is due, so a signal always finds a call in flight. */
export class Saboteur {
  /** What each fault goes on to do, such as waking its victim. */
  readonly aftermath: Promise<unknown>[] = [];
  private readonly waiting: Fault[];
  private readonly victims = new Set<string>();

  constructor(
    faults: Fault[],
    private readonly targets: Targets,
  ) {
    this.waiting = [...faults];
  }

  async disturb(request: Request, callsSeen: number): Promise<Answer | void> {
    if (!(this.waiting[0]?.afterCalls <= callsSeen) || this.victims.has(request.worker)) return;
    const fault = this.waiting.shift();
    if (ANSWERS[fault.kind]) {
      fault.hasFired = true;
      return ANSWERS[fault.kind];
    }
    if (fault.kind.endsWith('worker')) this.victims.add(request.worker);
    await sleep(fault.phase * LONGEST_DELAY_MS);
    // A failure leaves the fault unfired, which fails the drill.
    this.aftermath.push(
      this.strike(fault, request).then(
        () => (fault.hasFired = true),
        (error) => console.error(`${fault.kind}: ${error}`),
      ),
    );
  }

  private async strike({ kind, phase }: Fault, request: Request): Promise<void> {
    const { crew, requests, serverPid } = this.targets;
    if (kind === 'kill worker') return crew.replace(request.worker);
    if (kind === 'kill worker in a command') {
      let name: string | undefined;
      await until(() => (name = crew.whoRuns(MID_COMMAND)) && !this.victims.has(name));
      this.victims.add(name);
      return crew.replace(name);
    }
    if (kind !== 'freeze worker') {
      const server = kind === 'kill redis' ? 'redis' : 'temporal';
      const pid = serverPid(server);
      process.kill(pid, 'SIGKILL');
      return void (await until(() => serverPid(server) !== pid));
    }
    const worker = crew.workers.get(request.worker);
    const later = requests.length;
    worker.kill('SIGSTOP');
    try {
      // Another worker asks for the same call only once Temporal has timed the activity out.
      await until(() => requests.slice(later).some(({ callId }) => callId === request.callId));
      await sleep(OVERSLEEP_MS.least + phase * OVERSLEEP_MS.spread);
    } finally {
      worker.kill('SIGCONT');
      this.victims.delete(request.worker);
    }
  }
}
