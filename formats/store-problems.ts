import type { BlobStore } from '../store/blob-store';
import { readProblems } from './read-problems';

/** Puts each problem of a file in a blob of its own, and returns the blob that lists them. */
export async function storeProblems(path: string, blobs: Pick<BlobStore, 'putJson'>): Promise<string> {
  const refs: string[] = [];
  for await (const problem of readProblems(path)) refs.push(await blobs.putJson(problem));
  return blobs.putJson(refs);
}
