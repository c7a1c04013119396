import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { promisify } from 'node:util';
import { messageOf } from '../../contracts/errors';
import { SandboxError } from './sandbox-error';

export interface Python {
  /** The real program: no shim, link or virtual environment. */
  executable: string;
  version: string;
  /** What it needs to run. */
  paths: string[];
  /** Folders of third-party packages. Only an interpreter that the user named brings them. */
  packages: string[];
  /** The folder of its `pip` package, if it has one. */
  pip: string | null;
}

const DESCRIBE = `
import importlib.util, json, os, site, sys
assert sys.version_info >= (3, 9), "it is version " + sys.version.split()[0]
executable = os.path.realpath(getattr(sys, "_base_executable", sys.executable))
prefixes = {sys.base_prefix, os.path.realpath(sys.base_prefix)}
paths = [executable] + [os.path.join(prefix, lib) for prefix in prefixes for lib in ("lib", "lib64")]
if executable.startswith("/nix/store/"): paths = ["/nix/store"]
pip = importlib.util.find_spec("pip")
pip = pip and pip.origin and os.path.dirname(pip.origin)
print(json.dumps(dict(executable=executable, version=sys.version.split()[0], paths=paths, packages=site.getsitepackages(), pip=pip)))
`;

export async function findPython(): Promise<Python> {
  const named = process.env.PRISMFLOW_PYTHON;
  const program = named || 'python3';
  try {
    const { stdout } = await promisify(execFile)(program, ['-I', '-c', DESCRIBE], { env: process.env });
    const python = JSON.parse(stdout) as Python;
    const packages = named ? python.packages.filter(existsSync) : [];
    return { ...python, paths: python.paths.filter(existsSync), packages };
  } catch (error) {
    const cause = messageOf(error).trim().split('\n').at(-1);
    throw new SandboxError(
      `Tests need Python 3.9 or later, and ${program} cannot be used (${cause}). ` +
        'Install python3, or name an interpreter in PRISMFLOW_PYTHON.',
    );
  }
}
