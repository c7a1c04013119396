// Bundles safety-web with its own TypeScript, so that one folder gives a sandbox all that the scan needs.
const fs = require('node:fs');
const path = require('node:path');
const esbuild = require('esbuild');
const { licenceNotices } = require('./licence-notices');

const root = path.join(__dirname, '..');
const target = path.join(root, 'dist/safety-web');

exports.bundleSafetyWeb = function bundleSafetyWeb() {
  const typescript = require.resolve('typescript', { paths: [require.resolve('@safety-web/eslint-plugin')] });
  const { outputFiles, metafile } = esbuild.buildSync({
    absWorkingDir: root,
    entryPoints: ['scripts/safety-web/scan.js'],
    alias: { typescript },
    external: ['source-map-support'],
    platform: 'node',
    target: 'node20',
    bundle: true,
    minify: true,
    metafile: true,
    write: false,
  });
  fs.mkdirSync(target, { recursive: true });
  fs.writeFileSync(path.join(target, 'scan.js'), licenceNotices(metafile) + outputFiles[0].text);
  const libraries = path.dirname(typescript);
  for (const name of fs.readdirSync(libraries).filter((each) => /^lib\..*\.d\.ts$/.test(each)))
    fs.copyFileSync(path.join(libraries, name), path.join(target, name));
};
