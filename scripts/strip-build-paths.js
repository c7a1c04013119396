// Webpack's inline source map names each file by its absolute path, and the bundle ships in the package.
const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');

exports.stripBuildPaths = function stripBuildPaths(bundlePath) {
  const modules = fs.realpathSync(path.join(root, 'node_modules'));
  // The third form is how webpack names the packages of a linked node_modules.
  const strip = (text) =>
    text
      .replaceAll(`${modules}/`, './node_modules/')
      .replaceAll(`${root}/dist/`, './dist/')
      .replaceAll(`${path.relative(root, modules)}/`, 'node_modules/');
  const bundle = fs.readFileSync(bundlePath, 'utf8');
  const start = bundle.lastIndexOf('base64,') + 'base64,'.length;
  const map = JSON.parse(strip(Buffer.from(bundle.slice(start), 'base64').toString()));
  const draft = `${bundlePath}.${process.pid}`;
  fs.writeFileSync(
    draft,
    strip(bundle.slice(0, start)) + Buffer.from(JSON.stringify(map)).toString('base64'),
  );
  fs.renameSync(draft, bundlePath);
};
