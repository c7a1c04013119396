import { createHash, randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import { PACKAGE_ROOT } from '../../formats/folders';

/** Data that the page's code asks for by name, with `loadChunk`. The name is ours, never a user's. */
export interface Chunk {
  name: string;
  json: string;
}

const BUNDLES = join(PACKAGE_ROOT, 'dist/report-page');

const allow = (source: string): string => `'sha256-${createHash('sha256').update(source).digest('base64')}'`;

function head(script: string, style: string, isLive = false): string {
  const policy = [
    "default-src 'none'",
    `script-src ${allow(script)}`,
    `style-src ${allow(style)}`,
    'img-src data:',
    ...(isLive ? ["connect-src 'self'"] : []),
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>prismflow report</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body${isLive ? ' data-live' : ''}>
<div id="app"><p class="loading">Opening the report. It needs JavaScript${isLive ? '' : ', and the whole file'}.</p></div>
`;
}

const tail = (script: string): string => `<script>${script}</script>\n</body>\n</html>\n`;

function bundleOf(app: string): Promise<[script: string, style: string]> {
  return Promise.all([
    readFile(join(BUNDLES, `${app}.js`), 'utf8'),
    readFile(join(BUNDLES, `${app}.css`), 'utf8'),
  ]);
}

/** The same page with no data in it, which asks its server for that. */
export async function liveHtml(app: string): Promise<string> {
  const [script, style] = await bundleOf(app);
  return head(script, style, true) + tail(script);
}

/**
 * Streams one self-contained page that runs `viewer/<app>/main.tsx`. All data is gzipped and in base64, so
 * the HTML parser never meets a model's text. An earlier file at `path` stays until the new one is whole.
 */
export async function writeHtml(path: string, app: string, chunks: AsyncIterable<Chunk>): Promise<void> {
  const [script, style] = await bundleOf(app);

  async function* parts(): AsyncGenerator<string> {
    yield head(script, style);
    for await (const { name, json } of chunks) {
      yield `<script type="application/gzip" id="chunk-${name}">${gzipSync(json).toString('base64')}</script>\n`;
    }
    yield tail(script);
  }

  await mkdir(dirname(path), { recursive: true });
  const draft = `${path}.${randomUUID()}.part`;
  try {
    await pipeline(parts, createWriteStream(draft));
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
