import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { chromium, type Browser } from 'playwright-core';
import { findChromium } from '../../activities/browser/find-chromium';
import { PACKAGE_ROOT } from '../../formats/folders';

const ARCHIVES = join(PACKAGE_ROOT, 'node_modules/@sparticuz/chromium/bin');
const UNPACKED = join(PACKAGE_ROOT, 'node_modules/.cache/prismflow-chromium-147');

/**
 * The dev dependency's Chromium, as a script that gives it the libraries and fonts that it ships with.
 * The package itself unpacks those libraries only on AWS Lambda.
 */
export function packagedChromium(): string {
  const launcher = join(UNPACKED, 'launch');
  if (existsSync(launcher)) return launcher;
  mkdirSync(dirname(UNPACKED), { recursive: true });
  const draft = mkdtempSync(`${UNPACKED}-`);
  const inflate = (name: string) => brotliDecompressSync(readFileSync(join(ARCHIVES, `${name}.br`)));
  writeFileSync(join(draft, 'chromium'), inflate('chromium'), { mode: 0o755 });
  for (const name of ['al2023', 'swiftshader', 'fonts']) {
    execFileSync('tar', ['-xf', '-', '--no-same-owner', '-C', draft], { input: inflate(`${name}.tar`) });
  }
  const fonts = '<dir prefix="relative">fonts</dir><cachedir prefix="xdg">fontconfig</cachedir>';
  writeFileSync(join(draft, 'fonts.conf'), `<fontconfig>${fonts}</fontconfig>`);
  const script = [
    '#!/bin/sh',
    'here=${0%/*}',
    'LD_LIBRARY_PATH="$here/lib" FONTCONFIG_FILE="$here/fonts.conf" exec "$here/chromium" "$@"',
  ];
  writeFileSync(join(draft, 'launch'), `${script.join('\n')}\n`, { mode: 0o755 });
  try {
    renameSync(draft, UNPACKED);
  } catch (error) {
    rmSync(draft, { recursive: true });
    // Another test file may have unpacked it meanwhile.
    if (!existsSync(launcher)) throw error;
  }
  return launcher;
}

/** This machine's Chromium, else the packaged one. It also serves as `PRISMFLOW_CHROMIUM`. */
export async function browserPath(): Promise<string> {
  return (await findChromium(process.env)) ?? packagedChromium();
}

/** A headless browser that can resolve no name beyond loopback. */
export async function launchBrowser(executablePath?: string): Promise<Browser> {
  return chromium.launch({
    executablePath: executablePath ?? (await browserPath()),
    args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost'],
  });
}
