// Fetches the real programs before any test's clock runs, and once rather than in every jest worker.
module.exports = async function globalSetup() {
  const { findProgram } = require('../../workers/programs/find-program.ts');
  const names = process.platform === 'linux' ? ['temporal', 'redis', 'bwrap'] : ['temporal', 'redis'];
  await Promise.all(names.map((name) => findProgram(name, console.error)));
};
