// Compiles the source into dist/.
const { spawnSync } = require('node:child_process');
const path = require('node:path');

const root = path.join(__dirname, '..');
const tsc = require.resolve('typescript/bin/tsc');
process.exit(spawnSync(process.execPath, [tsc], { cwd: root, stdio: 'inherit' }).status ?? 1);
