const fs = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');

/** A comment for each package in a bundle, with its licence. */
exports.licenceNotices = function licenceNotices({ inputs }) {
  const folders = Object.keys(inputs).flatMap(
    (input) => input.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? [],
  );
  const notices = [...new Set(folders)].sort().map((folder) => {
    const read = (name) => fs.readFileSync(path.join(root, folder, name), 'utf8');
    const { name, version, license, author } = JSON.parse(read('package.json'));
    const file = fs.readdirSync(path.join(root, folder)).find((each) => /^licen[cs]e/i.test(each));
    // Browsers drop carriage returns before they hash a script.
    return `/*! ${name} ${version}\n\n${file ? read(file).replaceAll('\r', '') : `${author}, ${license}\n`}*/\n`;
  });
  return notices.join('');
};
