const MAX_NAME_BYTES = 255;
const MAX_PATH_BYTES = 1024;
const CLOSED_FOLDERS = ['node_modules', '.git'];
/** In the project's root, these decide the shared dependencies and what the build command runs. */
const ROOT_NAMES =
  /^(package\.(json5?|yaml)|package-lock\.json|npm-shrinkwrap\.json|yarn\.lock|pnpm-(lock|workspace)\.yaml|bun\.lockb?|bunfig\.toml|\.npmrc|\.yarnrc(\.yml)?|\.yarn|\.pnp\..+|\.?pnpmfile\.[cm]?js|\.corepack\.env)$/;

const bytesOf = (text: string): number => new TextEncoder().encode(text).length;

/** The normal form of a path that a model may write to, or why it may not. Links are for the writer to check. */
export function checkProjectPath(path: string): { path: string } | { reason: string } {
  if (bytesOf(path) > MAX_PATH_BYTES) return { reason: `the path is over ${MAX_PATH_BYTES} bytes long` };
  if (/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/u.test(path)) {
    return { reason: 'the path holds a control character' };
  }
  const slashed = path.replaceAll('\\', '/');
  const names = slashed.split('/').filter((name) => name !== '' && name !== '.');
  const normal = names.join('/');
  if (slashed.startsWith('/') || /^(~\/|[a-z]:)/i.test(normal)) return { reason: 'the path is absolute' };
  if (names.includes('..')) return { reason: 'the path holds ".."' };
  if (/(^|\/)\.?$/.test(slashed)) return { reason: 'the path names no file' };
  if (names.some((name) => bytesOf(name) > MAX_NAME_BYTES)) {
    return { reason: `a name in the path is over ${MAX_NAME_BYTES} bytes long` };
  }
  // Some file systems ignore case, invisible characters, and the dots and spaces that end a name.
  const folded = names.map((name) =>
    name
      .normalize('NFKC')
      .toLowerCase()
      .replace(/\p{Cf}|(?<![. ])[. ]+$/gu, ''),
  );
  const closed = folded.find((name) => CLOSED_FOLDERS.includes(name));
  if (closed) return { reason: `nothing may be written in ${closed}` };
  if (ROOT_NAMES.test(folded[0]!)) {
    return { reason: `${names[0]} decides the dependencies or the build command, which are fixed` };
  }
  return { path: normal };
}
