import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { doneOf } from '../../contracts/study/study';
import type { LivePage, Standing, Working } from '../../report/live/live-data';
import { clip, cost, count } from './format';
import { Badge } from './parts';
import { ask, keepToken, liveId, Refused, usePolled, type Polled } from './server';
import { Shell } from './shell';

/** Why the server gives nothing new, with a field for the token if that is the reason. */
export function Trouble({ polled: { error, again } }: { polled: Polled<unknown> }): VNode | null {
  if (!error) return null;
  if (!(error instanceof Refused && error.status === 401))
    return (
      <p class="banner" role="alert">
        {error instanceof Refused ? clip(error.message, 400) : 'The server does not answer.'} Trying again.
      </p>
    );
  function send(event: SubmitEvent): void {
    event.preventDefault();
    keepToken(String(new FormData(event.target as HTMLFormElement).get('token')));
    again();
  }
  return (
    <form class="card inline" onSubmit={send}>
      <label class="inline">
        This server needs its PRISMFLOW_API_TOKEN: <input name="token" type="password" autocomplete="off" />
      </label>
      <button>Open</button>
    </form>
  );
}

export function StateBadge({ state }: { state: string }): VNode {
  const tones = { finished: 'good', passed: 'good', failed: 'bad', running: 'warn', paused: 'warn' } as const;
  return <Badge tone={tones[state as keyof typeof tones] ?? 'plain'}>{state}</Badge>;
}

export function progressOf({ study, doing }: Standing): string {
  return [
    study && `${count(doneOf(study))} of ${count(study.total)} done, cost ${cost(study.usage)}.`,
    doing && clip(doing, 400),
  ]
    .filter(Boolean)
    .join(' ');
}

export function Controls({
  standing: { id, state, study },
  onDone,
}: {
  standing: Standing;
  onDone(): void;
}): VNode | null {
  const [isAsking, setAsking] = useState(false);
  const [fault, setFault] = useState('');
  if (state !== 'running' && state !== 'paused') return null;
  const send = (action: string) => (): void => {
    setAsking(false);
    ask(`/${study ? 'studies' : 'runs'}/${encodeURIComponent(id)}/${action}`, {}, 'POST').then(
      () => (setFault(''), onDone()),
      (error: Error) => setFault(error.message),
    );
  };
  return (
    <span class="inline">
      {study && (
        <button onClick={send(state === 'paused' ? 'resume' : 'pause')}>
          {state === 'paused' ? 'Resume' : 'Pause'}
        </button>
      )}
      <button onClick={isAsking ? send('cancel') : () => setAsking(true)} onBlur={() => setAsking(false)}>
        {isAsking ? 'Yes, cancel it' : 'Cancel'}
      </button>
      {fault && <span role="alert">{clip(fault, 400)}</span>}
    </span>
  );
}

export type AtWorkView = (props: { working: Working[] }) => VNode | null;

/** A report's page that fills in as results arrive, under a bar that steers its run or study. */
export function Live<Data>({ view, AtWork }: { view: (data: Data) => VNode; AtWork?: AtWorkView }): VNode {
  const polled = usePolled<LivePage<Data>>(async (before) => ({
    data: before?.data,
    ...(await ask<LivePage<Data>>('/ui/data/page', {
      id: liveId,
      ...(before && { version: before.version }),
    })),
  }));
  const { standing, working = [], data } = polled.value ?? {};
  const page = useMemo(() => data && view(data), [data]);
  const atWork = AtWork && standing && <AtWork working={working} />;
  return (
    <>
      <nav class="live inline" aria-label="Live">
        <a href="/ui">All runs</a>
        {standing && (
          <>
            <StateBadge state={standing.state} />
            <span role="status" aria-live="off">
              {progressOf(standing)}
            </span>
            <Controls standing={standing} onDone={polled.again} />
            {standing.workflow_url && (
              <a href={standing.workflow_url} rel="noreferrer">
                Open in Temporal
              </a>
            )}
          </>
        )}
        <Trouble polled={polled} />
      </nav>
      {standing?.study && atWork}
      {page || (
        <Shell title={clip(liveId)} footer="">
          <h1>{clip(liveId)}</h1>
          {standing && <p class="note">It has no result yet.</p>}
          {!standing?.study && atWork}
          {!standing && !polled.error && <p class="note">Reading its results…</p>}
        </Shell>
      )}
    </>
  );
}
