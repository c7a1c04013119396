import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { describeDifference } from '../../contracts/project/scores';
import type { ProjectPageData } from '../../report/project/project-page-data';
import { Text } from '../shared/code';
import { clip } from '../shared/format';
import { useHash } from '../shared/navigation';
import { Fold } from '../shared/parts';
import { Section, Shell } from '../shared/shell';
import { findRows } from './find-rows';
import { RunCard } from './run-card';
import { StepFilters } from './step-filters';
import { StepList } from './step-list';
import { StepPanel } from './step-panel';
import { stepRows } from './step-rows';

const FOOTER =
  'A step starts at 100 points: unless the config says otherwise, 60 for high-impact ratings, 30 for medium and 10 for low. A skipped rating costs nothing, and an unscored step enters no mean.';
const STATES = { unfinished: 'has not finished', stopped: 'was stopped', cancelled: 'was cancelled' };

export function ProjectPage(data: ProjectPageData): VNode {
  const { runs, differences } = data.summary;
  const { open, text, show, sort } = useHash();
  const rows = useMemo(() => stepRows(data), [data.summary]);
  const found = useMemo(() => findRows(rows, { text, show, sort }), [rows, text, show, sort]);
  const opened = rows.find(({ name }) => name === open);
  const title = clip(
    [...new Set(runs.flatMap((run) => run.display_name ?? []))].join(' and ') || data.summary.id,
  );
  const replayed = runs.filter((run) => run.replayed).map(({ id }) => clip(id));
  return (
    <Shell title={title} footer={FOOTER}>
      <div class="stack">
        <h1>{title}</h1>
        {replayed.length > 0 && (
          <p class="banner">
            <strong>Replayed.</strong> The replies {runs.length > 1 && `in ${replayed.join(' and ')} `}came
            from a recording, so this is not a new measurement of a model.
          </p>
        )}
        {data.summary.warnings.map((warning) => (
          <p class="banner">
            <strong>Warning.</strong> <bdi>{clip(warning, 600)}</bdi>
          </p>
        ))}
        {runs.map(
          ({ id, state }) =>
            state !== 'finished' && (
              <p class="banner">
                <strong>Unfinished.</strong> Run <bdi>{clip(id)}</bdi> {STATES[state]}. The figures may
                change.
              </p>
            ),
        )}
      </div>
      <Section id="score" title={runs.length > 1 ? 'Scores' : 'Score'}>
        <div class="cards">
          {runs.map((run) => (
            <RunCard run={run} />
          ))}
        </div>
        {differences.map((difference) => (
          <p class="card">{describeDifference(difference)}</p>
        ))}
      </Section>
      <Section id="steps" title="Steps" note="Open a step for its prompt, files, logs and screenshot.">
        {rows.length > 5 && <StepFilters hasSeveralRuns={runs.length > 1} />}
        <StepList rows={found} runs={runs} />
      </Section>
      <Section
        id="system-prompts"
        title="System prompts"
        note={data.system_prompts ? undefined : 'They are classified, so this report does not hold them.'}
      >
        <div class="cards prompts">
          {data.system_prompts?.map(({ run, generation, editing, repair }) => (
            <div class="card">
              {runs.length > 1 && <h3>{clip(run)}</h3>}
              <Fold label="Generation">
                <Text text={generation} />
              </Fold>
              {editing && (
                <Fold label="Editing">
                  <Text text={editing} />
                </Fold>
              )}
              <Fold label="Repair">
                <Text text={repair} />
              </Fold>
            </div>
          ))}
        </div>
      </Section>
      {opened && <StepPanel row={opened} found={found} runs={runs} />}
    </Shell>
  );
}
