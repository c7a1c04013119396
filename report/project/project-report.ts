import { dirname, resolve } from 'node:path';
import { ConfigurationError } from '../../contracts/errors';
import type { Findings, GatedScore, ReportKind, ReportOutput } from '../report-kind';
import { ClassifiedPrompts } from './classified-prompts';
import { openProjectFile, openProjectRun, type OpenProjectRun } from './open-project-run';
import { addProjectChunks } from './project-chunks';
import { ProjectKeeper } from './project-keeper';
import type { ProjectRun } from './project-summary';

/** The report of web project runs. */
export const PROJECT_REPORT: ReportKind<OpenProjectRun> = {
  viewer: 'project',
  files: ['results'],
  openStored: (client, ids) => Promise.all(ids.map((id) => openProjectRun(client, id))),
  async openFiles(groups, { out, paths }) {
    if (paths.some((path) => resolve(dirname(path)) === resolve(out)))
      throw new ConfigurationError(
        `--out: ${out} has screenshots that its results lack. Choose another folder.`,
      );
    return Promise.all(groups.map(openProjectFile));
  },
  write,
};

async function write(
  runs: OpenProjectRun[],
  { out, files, addChunk, listOwnFiles }: ReportOutput,
): Promise<Findings> {
  const classified = new ClassifiedPrompts(runs);
  const keeper =
    listOwnFiles && new ProjectKeeper({ outFolder: out, listOwnFiles, classified, byRun: runs.length > 1 });
  const summary = await addProjectChunks(runs, addChunk, {
    async onResult(run, result, steps) {
      await files.results.appendJson(result);
      for (const { work } of steps) if (work) await keeper?.keep(run, work);
    },
  });
  const kept = await keeper?.finish();
  return { kind: 'project', summary, scores: summary.runs.map(gatedScoreOf), work: summary.runs, kept };
}

function gatedScoreOf({ id, mean_score, scored, undecided, steps }: ProjectRun): GatedScore {
  const points = Number((((mean_score ?? 0) * scored) / (scored + undecided)).toFixed(2));
  const remark = undecided > 0 ? `, with ${undecided} undecided counted as 0` : '';
  const least = mean_score === null ? null : points / 100;
  return {
    name: id,
    unit: 'step',
    scored,
    planned: steps,
    least,
    phrase: `has a mean score of ${points}${remark}`,
  };
}
