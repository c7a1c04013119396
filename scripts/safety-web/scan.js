// Runs in a project's sandbox, and prints what safety-web finds in the given files, as a line of JSON each.
// It calls the checker directly, since through ESLint a comment in the generated code could silence it.
const { readFileSync } = require('node:fs');
const { resolve } = require('node:path');
const {
  getConfiguredChecker,
} = require('@safety-web/eslint-plugin/lib/src/vendors/tsec/common/configured_checker');
const {
  Confidence,
} = require('@safety-web/eslint-plugin/lib/src/vendors/tsec/common/third_party/tsetse/util/confidence');
const ts = require('typescript');

const MOST_USES = 50;
/** safety-web knows `eval` and its like by their being declared in such a folder. */
const LIBRARIES = '/node_modules/typescript/lib';
/** Where a value's type is vague, only these count. `element.textContent = text` would be unsafe on a script alone. */
const UNSAFE_ON_ANY = /innerHTML|outerHTML|insertAdjacentHTML|srcdoc|createContextualFragment/;
const SCRIPT =
  /(<script\b(?![^>]*type=["']?(?:application\/|importmap|text\/(?!javascript)))[^>]*>)([^]*?)(?=<\/script)|(\son[a-z]+\s*=\s*)("[^"]*"|'[^']*')|[^]/gi;
const blank = (text) => text.replace(/[^\n]/g, ' ');

/** A page's scripts and handlers, on the lines that they were on. */
const scriptsOf = (page) =>
  page.replace(SCRIPT, (all, tag, code, attribute, handler) =>
    attribute ? `${blank(attribute)};${handler.slice(1, -1)};` : tag ? blank(tag) + code : blank(all),
  );

/** Solid and others set these properties from JSX, where safety-web does not look. */
function unsafeAttributesIn(node, found = []) {
  const value = ts.isJsxAttribute(node) && node.initializer?.expression;
  if (value && !ts.isStringLiteralLike(value) && /^(prop:)?(inner|outer)HTML$/.test(node.name.getText()))
    found.push({
      start: node.getStart(),
      messageText: `Assigning to ${node.name.getText()} can result in XSS vulnerabilities.`,
    });
  ts.forEachChild(node, (child) => void unsafeAttributesIn(child, found));
  return found;
}

const files = new Map(
  JSON.parse(readFileSync(process.argv[2], 'utf8')).map(([filePath, code]) =>
    /[jt]sx?$/i.test(filePath)
      ? [resolve(filePath), { filePath, code }]
      : [resolve(`${filePath}.ts`), { filePath, code: scriptsOf(code) }],
  ),
);
const options = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  moduleDetection: ts.ModuleDetectionKind.Force,
  jsx: ts.JsxEmit.Preserve,
  allowJs: true,
  types: [],
};
const host = ts.createCompilerHost(options, true);
const { readFile } = host;
host.getDefaultLibLocation = () => LIBRARIES;
host.getDefaultLibFileName = () => `${LIBRARIES}/${ts.getDefaultLibFileName(options)}`;
host.readFile = (path) =>
  files.get(path)?.code ??
  readFile(path.startsWith(LIBRARIES) ? __dirname + path.slice(LIBRARIES.length) : path);
const program = ts.createProgram([...files.keys()], options, host);
const { checker } = getConfiguredChecker(program, host, Confidence.MEDIUM_CONFIDENCE);

const uses = [...files].flatMap(([path, { filePath }]) => {
  const source = program.getSourceFile(path);
  const failures = checker.execute(source, true).failures.flatMap((failure) => {
    const found = failure.toDiagnostic();
    const isVague = failure.getConfidence() === Confidence.MEDIUM_CONFIDENCE;
    return isVague && !UNSAFE_ON_ANY.test(found.messageText) ? [] : found;
  });
  return [...failures, ...unsafeAttributesIn(source)].map(({ start, messageText: message }) => ({
    filePath,
    line: source.getLineAndCharacterOfPosition(start).line + 1,
    message,
  }));
});
for (const use of uses.slice(0, MOST_USES)) console.log(JSON.stringify(use));
