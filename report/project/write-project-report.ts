import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { PrismflowClient } from '../../client/prismflow-client';
import { ConfigurationError } from '../../contracts/errors';
import type { StepResult, UntouchedFailure } from '../../contracts/project/project';
import type { RunResult } from '../../contracts/result';
import { addUsage, NO_USAGE } from '../../contracts/usage';
import { replaceReport, REPORT_FILES } from '../files/out-folder';
import { TextFile } from '../files/text-file';
import { writeHtml, type Chunk } from '../page/write-html';
import { ClassifiedPrompts } from './classified-prompts';
import { openProjectRun, type OpenProjectRun } from './open-project-run';
import { ProjectKeeper, type ListOwnFiles } from './project-keeper';
import { ProjectPageChunks } from './project-page-chunks';
import type { ProjectSummary } from './project-summary';
import { stepsOf, type Step } from './steps-of';
import { summarizeProjectRuns, type RunTally } from './summarize-project-runs';

const FILES = [REPORT_FILES.results, REPORT_FILES.summary, REPORT_FILES.page];

export interface ProjectReport {
  summary: ProjectSummary;
  /** How many projects are in the `projects` folder, and what kept any from being whole. */
  kept: { count: number; warnings: string[] } | null;
}

/** Writes the report of project runs from Redis, a prompt at a time. With `listOwnFiles` it keeps the projects. */
export async function writeProjectReport(
  client: PrismflowClient,
  ids: string[],
  outFolder: string,
  listOwnFiles?: ListOwnFiles,
): Promise<ProjectReport> {
  if (ids.length === 0) throw new ConfigurationError('A report needs the id of a project run.');
  const runs = await Promise.all([...new Set(ids)].map((id) => openProjectRun(client, id)));
  return writeProjectReportOf(runs, outFolder, listOwnFiles);
}

export async function writeProjectReportOf(
  runs: OpenProjectRun[],
  outFolder: string,
  listOwnFiles?: ListOwnFiles,
): Promise<ProjectReport> {
  const classified = new ClassifiedPrompts(runs.map(({ manifest }) => manifest));
  const keeper =
    listOwnFiles && new ProjectKeeper({ outFolder, listOwnFiles, classified, byRun: runs.length > 1 });

  async function write(staging: string): Promise<ProjectSummary> {
    let summary!: ProjectSummary;
    await TextFile.with(join(staging, REPORT_FILES.results), (lines) => {
      async function* chunks(): AsyncGenerator<Chunk> {
        summary = yield* projectChunks(runs, '', async (run, result, steps) => {
          await lines.append(`${JSON.stringify(result)}\n`);
          for (const { work } of steps) if (work) await keeper?.keep(run, work);
        });
      }
      return writeHtml(join(staging, REPORT_FILES.page), 'project', chunks());
    });
    await writeFile(join(staging, REPORT_FILES.summary), `${JSON.stringify(summary, null, 2)}\n`);
    return summary;
  }

  return { summary: await replaceReport(outFolder, write, FILES), kept: (await keeper?.finish()) ?? null };
}

/** Gives the page's data, a prompt at a time, and at the end the summary. Classified prompts are in none of it. */
export async function* projectChunks(
  runs: OpenProjectRun[],
  prefix: string,
  onResult?: (run: OpenProjectRun, result: RunResult<StepResult>, steps: Step[]) => Promise<void>,
): AsyncGenerator<Chunk, ProjectSummary> {
  const classified = new ClassifiedPrompts(runs.map(({ manifest }) => manifest));
  const [page, tallies] = [new ProjectPageChunks(prefix), [] as RunTally[]];
  for (const run of runs) {
    const tally: RunTally = { run, scores: [], usage: NO_USAGE, replayed: false, failsUntouched: [] };
    tallies.push(tally);
    let index = 0;
    for await (const stored of run.results()) {
      const result = classified.redact(stored);
      const steps = stepsOf(run, index++, result).map((step) => (result ? step : classified.redact(step)));
      tally.scores.push(...steps.map(({ score }) => score));
      tally.usage = addUsage(tally.usage, result?.usage ?? NO_USAGE);
      tally.failsUntouched =
        (result?.fails_untouched as UntouchedFailure[] | undefined) ?? tally.failsUntouched;
      tally.replayed ||= result?.replayed ?? false;
      yield* page.addPrompt(
        run,
        steps,
        result?.usage ?? null,
        stored ? classified.redact(await run.transcript(stored)) : [],
      );
      if (result) await onResult?.(run, result, steps);
    }
  }
  const summary = summarizeProjectRuns(tallies);
  yield* page.finish(summary, classified.exist ? null : runs);
  return summary;
}
