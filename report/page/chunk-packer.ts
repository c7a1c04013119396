import type { Chunk } from './write-html';

/** Large enough that repeated text compresses away, and small enough to open at once. */
const CHUNK_CHARACTERS = 256_000;

/** Where an item is: the name of a chunk that holds a list, and its position there. */
export type ItemPlace = [chunk: string, position: number];

/** Gathers items into chunks, so that neither the writer nor the page holds them all. */
export class ChunkPacker {
  private items: string[] = [];
  private characters = 0;
  private count = 0;

  constructor(private readonly prefix = '') {}

  add(item: object): ItemPlace {
    const json = JSON.stringify(item);
    this.characters += json.length;
    return [this.prefix + this.count, this.items.push(json) - 1];
  }

  *takeIfFull(): Generator<Chunk> {
    if (this.characters >= CHUNK_CHARACTERS) yield* this.take();
  }

  *take(): Generator<Chunk> {
    if (this.items.length === 0) return;
    const chunk = { name: this.prefix + this.count++, json: `[${this.items.join(',')}]` };
    this.items = [];
    this.characters = 0;
    yield chunk;
  }
}
