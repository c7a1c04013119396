import type { PrismflowClient } from '../../client/prismflow-client';
import { PROJECT_WORKFLOW } from '../../contracts/project/project';

/** All that the client shows of a store, as JSON. Recorded with the data, and compared by later versions. */
export async function openEverything(client: PrismflowClient) {
  const list = await client.list({ limit: 100 });
  const studies = await client.studies.list({ limit: 100 });
  const results = await Promise.all(list.map(({ id }) => client.result(id)));
  for (const { shape } of studies) {
    for await (const result of client.studies.results(shape.id)) results.push(result);
  }
  const byId = async (ids: string[], read) =>
    Object.fromEntries(await Promise.all(ids.map(async (id) => [id, await read(id)])));
  const answered = results.filter(({ calls }) => calls.length > 0).map(({ id }) => id);
  const histories = await byId([...results.map(({ id }) => id), 'chat'], (id) => client.history(id));
  const projects = studies.filter(({ shape }) => shape.environment === PROJECT_WORKFLOW);
  const recordings = await byId([...answered, ...projects.map(({ shape }) => shape.id)], (id) =>
    client.exportRecording(id),
  );
  return JSON.parse(JSON.stringify({ list, studies, results, histories, recordings }));
}
