import type { VNode } from 'preact';
import type { ProjectRun, StepDetail } from '../../report/project/project-summary';
import { Text } from '../shared/code';
import { clip, cost, plural, tokens } from '../shared/format';
import { useChunk, useItem } from '../shared/load-chunk';
import { Badge, Part } from '../shared/parts';
import { Prose } from '../shared/prose';
import { Unreadable } from '../shared/start-page';
import { Transcript } from '../shared/transcript';
import { Checks } from './checks';
import { FileList } from './files';
import { Ratings } from './ratings';
import { Replies } from './replies';
import { Change, figure, Stages } from './score';
import type { Cell } from './step-rows';

function Screenshot({ chunk }: { chunk: string }): VNode {
  const { content, error } = useChunk<string>(chunk);
  if (error) return <Unreadable error={error} />;
  return (
    <div class="screenshot" tabIndex={0} role="group" aria-label="Screenshot">
      {content && (
        <img src={`data:image/png;base64,${content}`} alt="The generated page, as Chromium showed it" />
      )}
    </div>
  );
}

/** One run's version of a step. Each child is a row of the grid, so that runs line up side by side. */
export function StepView({
  run,
  cell,
  change,
}: {
  run: ProjectRun;
  cell: Cell | undefined;
  change: number | null;
}): VNode {
  const { item, error } = useItem<StepDetail>(cell?.place);
  const { text, work, files_before, screenshot, usage, transcript } = item ?? {};
  return (
    <div class="version">
      <div class="card part">
        <h3>
          <bdi>{clip(run.model)}</bdi> <bdi class="note">{clip(run.id)}</bdi>{' '}
          {run.replayed && <Badge tone="warn">replayed</Badge>}
        </h3>
        {!cell && <p class="note">This run has no step of this name.</p>}
        {cell && (
          <div class="inline">
            <b class="mean">{cell.score === null ? 'Unscored' : figure(cell.score)}</b>
            <Change change={change} />
            <Stages step={cell} />
          </div>
        )}
        {cell?.reason && <Text text={cell.reason} />}
        {usage && (
          <p class="note">
            {cell?.step === null ? 'This prompt' : 'All steps of this prompt'}:{' '}
            {plural(usage.calls, 'model call')}, tokens {tokens(usage)}, cost {cost(usage)}.
          </p>
        )}
        {error && <Unreadable error={error} />}
      </div>
      {text && (
        <Part title="Prompt">
          <Prose text={text} />
        </Part>
      )}
      {cell && work && (
        <>
          <Part title="Screenshot">
            {screenshot ? (
              <Screenshot chunk={screenshot} />
            ) : (
              <p class="note">
                {cell.build === 'error' ? 'None, because the build failed.' : 'None is stored.'}
              </p>
            )}
          </Part>
          <Ratings step={cell} />
          <Checks check={work.check} />
          <Part title={files_before ? 'Generated files, against the step before' : 'Generated files'}>
            <FileList files={work.files} before={files_before ?? null} />
          </Part>
          <Replies work={work} before={files_before ?? []} />
          {transcript?.[0] && (
            <Part title="Transcript">
              <Transcript calls={transcript} />
            </Part>
          )}
        </>
      )}
    </div>
  );
}
