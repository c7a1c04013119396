// Bundles each report page's code and styles, so that its libraries are needed only to build.
const fs = require('node:fs');
const path = require('node:path');
const esbuild = require('esbuild');
const { licenceNotices } = require('./licence-notices');

const root = path.join(__dirname, '..');
const source = path.join(root, 'viewer');
const target = path.join(root, 'dist/report-page');

function bundlePage(name) {
  const { outputFiles, metafile } = esbuild.buildSync({
    absWorkingDir: root,
    entryPoints: { [name]: path.join(source, name, 'main.tsx') },
    outdir: target,
    bundle: true,
    minify: true,
    target: 'es2022',
    metafile: true,
    write: false,
  });
  for (const file of outputFiles) {
    // Inline, these would change where the browser thinks the element ends.
    // The HTML parser takes a name for a tag only if one of these characters ends it.
    if (/<(\/?script|\/style)[\s/>]/i.test(file.text))
      throw new Error(`${file.path} cannot be put inside a page.`);
    const notices = file.path.endsWith('.js') ? licenceNotices(metafile) : '';
    fs.writeFileSync(file.path, notices + file.text);
  }
}

/** A page is a folder with a main.tsx. */
exports.bundlePages = function bundlePages() {
  fs.mkdirSync(target, { recursive: true });
  const isPage = (name) => fs.existsSync(path.join(source, name, 'main.tsx'));
  fs.readdirSync(source).filter(isPage).forEach(bundlePage);
};
