// Compiles the source into dist/, then bundles the report pages, safety-web and the workflows.
const { spawnSync } = require('node:child_process');
const path = require('node:path');

const root = path.join(__dirname, '..');
const tsc = require.resolve('typescript/bin/tsc');
const { status } = spawnSync(process.execPath, [tsc], { cwd: root, stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);

require('./bundle-pages.js').bundlePages();
require('./bundle-safety-web.js').bundleSafetyWeb();
const { bundleWorkflows, BUNDLE_PATH } = require('../dist/workers/bundle-workflows.js');
void bundleWorkflows().then(() => require('./strip-build-paths.js').stripBuildPaths(BUNDLE_PATH));
