import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { PrismflowClient } from '../client/prismflow-client';
import { isScored, type RunResult } from '../contracts/result';
import type { TranscriptCall } from '../contracts/role-call';
import { Collector } from './collector';
import { defaultOutFolder, replaceReport, REPORT_FILES } from './files/out-folder';
import { TextFile, type Span } from './files/text-file';
import { writeCsv } from './files/write-csv';
import { type Flattened } from './flatten-result';
import { openSources, type OpenSource } from './open-sources';
import { writePage, type PageContent } from './page/write-page';
import type { Evaluation, Summary } from './summary';

const READ_AHEAD = 20;
const WRONG_EXAMPLE =
  'A statement has a wrong example, which its suite_check names. Mend it in problems.jsonl before you use that file, or it will fail a solver that follows it.';

/** Where a run's result and transcript lie in their files. */
type Lines = { result: Span; transcript: Span; evaluations: Evaluation[] };

/** Writes the report of studies and runs, in any mix. It needs only Redis. */
export async function writeReport(
  client: PrismflowClient,
  ids: string[],
  outFolder = defaultOutFolder(ids),
): Promise<Summary> {
  return writeReportOf(await openSources(client, ids), outFolder);
}

/** It holds few results in memory. */
export function writeReportOf(sources: OpenSource[], outFolder: string): Promise<Summary> {
  const names = [REPORT_FILES.results, REPORT_FILES.transcripts, REPORT_FILES.problems, REPORT_FILES.failed];
  return replaceReport(outFolder, (staging) =>
    TextFile.withAll(
      names.map((name) => join(staging, name)),
      async (files) => {
        const [results, transcripts, problems, failed] = files as [TextFile, TextFile, TextFile, TextFile];
        const [collector, writeAny, writeFailed] = [
          new Collector(),
          createProblemWriter(problems),
          createProblemWriter(failed, true),
        ];
        const written: Lines[] = [];
        for (const open of sources) {
          for await (const [result, calls] of withTranscripts(open)) {
            const parts = collector.add(open, result);
            written.push({
              result: await results.append(`${JSON.stringify(result)}\n`),
              transcript: await transcripts.append(`${JSON.stringify({ id: result.id, calls })}\n`),
              evaluations: parts.map(({ evaluation }) => evaluation),
            });
            for (const part of parts) {
              await writeAny(part, open);
              if (part.evaluation.counts_as?.within_attempts === 'failed') await writeFailed(part, open);
            }
          }
        }
        const [summary, { evaluations }] = [collector.summarize(sources), collector];
        await writeFile(join(staging, REPORT_FILES.summary), `${JSON.stringify(summary, null, 2)}\n`);
        await writeCsv(join(staging, REPORT_FILES.table), evaluations);
        await writePage(join(staging, REPORT_FILES.page), {
          summary,
          evaluations,
          details: readBack(written, results, transcripts),
        });
        return summary;
      },
    ),
  );
}

/** It reads ahead, since a round trip for each of many results would take most of the time. */
async function* withTranscripts(open: OpenSource): AsyncGenerator<[RunResult, TranscriptCall[]]> {
  const ahead: Promise<[RunResult, TranscriptCall[]]>[] = [];
  for await (const result of open.results()) {
    ahead.push(Promise.all([result, open.transcript(result)]));
    ahead.at(-1)!.catch(() => {});
    if (ahead.length >= READ_AHEAD) yield ahead.shift()!;
  }
  yield* ahead;
}

/** From the files and not from Redis, so that the page matches the figures even while a study runs. */
async function* readBack(written: Lines[], results: TextFile, transcripts: TextFile): PageContent['details'] {
  for (const lines of written) {
    const result = JSON.parse(await results.read(lines.result)) as RunResult;
    const { calls } = JSON.parse(await transcripts.read(lines.transcript)) as { calls: TranscriptCall[] };
    for (const { id, problem_num } of lines.evaluations) yield { id, result, problem_num, transcript: calls };
  }
}

/** Writes each distinct problem once, under an id of its own, when its suite is known to be valid. */
function createProblemWriter(
  file: TextFile,
  areFailures = false,
): (flattened: Flattened, open: OpenSource) => Promise<void> {
  const [keys, ids] = [new Set<string>(), new Set<string>()];
  return async ({ evaluation, problem, reference, trail, hasWrongExample }, open) => {
    const { outcome, problem_key, problem_id } = evaluation;
    const wasJudged =
      isScored(outcome) || trail.some(({ tests }) => Array.isArray(tests) && tests.length > 0);
    if (!problem || outcome === 'invalid' || !(open.sharesProblems || wasJudged) || keys.has(problem_key))
      return;
    let id = problem_id ?? evaluation.id;
    while (ids.has(id)) id += `-${problem_key}`;
    keys.add(problem_key);
    ids.add(id);
    if (hasWrongExample && !open.sharedWarnings.includes(WRONG_EXAMPLE))
      open.sharedWarnings.push(WRONG_EXAMPLE);
    const whole = await open.wholeProblem(problem, reference);
    const picked = areFailures || Boolean(evaluation.chosen_to) || open.source.picked || undefined;
    if (whole) await file.append(`${JSON.stringify({ id, ...whole, picked })}\n`);
  };
}
