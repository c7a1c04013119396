import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { PrismflowClient } from '../client/prismflow-client';
import { failureKindOf } from '../contracts/read-trail';
import { conceptsOf } from '../contracts/request';
import { isScored, type RunResult } from '../contracts/result';
import { warningsOfRun } from '../contracts/warnings';
import { withTests, type BlobStore } from '../store/blob-store';
import { groupBy } from './collections';
import { defaultOutFolder, replaceReport, REPORT_FILES } from './files/out-folder';
import { TextFile, type Span } from './files/text-file';
import { writeCsv } from './files/write-csv';
import { flattenResult, type Flattened } from './flatten-result';
import { createDrawNamer, type Observation } from './measures';
import { openSources, type OpenSource } from './open-sources';
import { writePage } from './page/write-page';
import { summarize } from './summarize';
import type { Evaluation, Summary, SuspectTest } from './summary';
import { SuspectFinder } from './suspect-finder';

/** What stays in memory of an evaluation. `line` is its result's place in results.jsonl. */
interface Row {
  evaluation: Evaluation;
  more: Omit<Observation, keyof Evaluation>;
  line: Span;
}

/** Writes the report of studies and runs, in any mix. It needs only Redis, and holds few results in memory. */
export async function writeReport(
  client: PrismflowClient,
  ids: string[],
  outFolder = defaultOutFolder(ids),
): Promise<Summary> {
  const sources = await openSources(client, ids);
  return replaceReport(outFolder, (staging) =>
    TextFile.with(join(staging, REPORT_FILES.results), async (results) => {
      const { rows, suspects, warnings } = await TextFile.with(
        join(staging, REPORT_FILES.problems),
        (problems) =>
          TextFile.with(join(staging, REPORT_FILES.failed), (failed) => {
            const [writeAny, writeFailed] = [problems, failed].map((file) =>
              createProblemWriter(file, client.store.blobs),
            ) as [ProblemWriter, ProblemWriter];
            return copyResults(sources, results, async (flattened, isChecked) => {
              await writeAny(flattened, isChecked);
              if (flattened.evaluation.counts_as?.within_attempts === 'failed')
                await writeFailed(flattened, isChecked);
            });
          }),
      );
      const evaluations = rows.map(({ evaluation }) => evaluation);
      const observations = rows.map(({ evaluation, more }) => ({ ...evaluation, ...more }));
      const summary = summarize(sources, observations, suspects, warnings);
      await writeFile(join(staging, REPORT_FILES.summary), `${JSON.stringify(summary, null, 2)}\n`);
      await writeCsv(join(staging, REPORT_FILES.table), evaluations);
      await writePage(join(staging, REPORT_FILES.page), {
        summary,
        evaluations,
        details: readBack(rows, results),
      });
      return summary;
    }),
  );
}

async function copyResults(
  sources: OpenSource[],
  results: TextFile,
  writeProblem: ProblemWriter,
): Promise<{ rows: Row[]; suspects: SuspectTest[]; warnings: string[] }> {
  const rows: Row[] = [];
  const warnings = new Set(sources.flatMap((open) => open.sharedWarnings));
  const [finder, drawOf] = [new SuspectFinder(), createDrawNamer()];
  for (const open of sources) {
    for await (const result of open.results()) {
      const line = await results.append(`${JSON.stringify(result)}\n`);
      for (const warning of warningsOfRun(result, open.sharesProblems)) warnings.add(warning);
      for (const flattened of flattenResult(result, open.source.id)) {
        const { evaluation } = flattened;
        const draw = drawOf(evaluation.problem_key, result.study);
        const more = {
          draw,
          concepts: conceptsOf(result.request ?? {}),
          solver_failure: failureKindOf(flattened.trail),
        };
        rows.push({ evaluation, more, line });
        finder.add(flattened);
        await writeProblem(flattened, open.sharesProblems);
      }
    }
  }
  const suspects = finder.suspects();
  const byProblem = groupBy(suspects, ({ problem_key }) => problem_key);
  for (const { evaluation } of rows) {
    evaluation.suspect_tests = byProblem.get(evaluation.problem_key)?.map(({ test }) => test) ?? [];
  }
  return { rows, suspects, warnings: [...warnings] };
}

/** From the file and not from Redis, so that the page matches the figures even while a study runs. */
async function* readBack(
  rows: Row[],
  results: TextFile,
): AsyncGenerator<{ id: string; result: RunResult; problem_num: number }> {
  for (const [line, group] of groupBy(rows, (row) => row.line)) {
    const result = JSON.parse(await results.read(line)) as RunResult;
    for (const { evaluation } of group)
      yield { id: evaluation.id, result, problem_num: evaluation.problem_num };
  }
}

type ProblemWriter = (flattened: Flattened, isChecked: boolean) => Promise<void>;

/** Writes each distinct problem once, under an id of its own, when its suite is known to be valid. */
function createProblemWriter(file: TextFile, blobs: BlobStore): ProblemWriter {
  const [keys, ids] = [new Set<string>(), new Set<string>()];
  return async ({ evaluation, problem, reference, trail }, isChecked) => {
    const { outcome, problem_key, problem_id } = evaluation;
    const wasJudged =
      isScored(outcome) || trail.some(({ tests }) => Array.isArray(tests) && tests.length > 0);
    if (!problem || outcome === 'invalid' || !(isChecked || wasJudged) || keys.has(problem_key)) return;
    let id = problem_id ?? evaluation.id;
    while (ids.has(id)) id += `-${problem_key}`;
    keys.add(problem_key);
    ids.add(id);
    const code =
      reference && (typeof reference === 'string' ? reference : String(await blobs.get(reference.ref)));
    await file.append(
      `${JSON.stringify({ id, ...(await withTests(problem, blobs)), reference: code || undefined })}\n`,
    );
  };
}
