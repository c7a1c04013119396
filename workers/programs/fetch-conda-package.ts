import { join } from 'node:path';
import { findOnPath } from '../../activities/find-on-path';
import { runOnHost } from '../../activities/sandbox/cached-folder';
import { cacheFolder } from '../../formats/folders';
import type { Source } from './install-whole';
import { platform, type Program } from './programs';

const CREATE = 'micromamba create --quiet --yes --override-channels --channel conda-forge --always-copy';

/** conda-forge's build of the program. It finds its libraries by relative paths, so its folder can be moved. */
export function condaForgeSource({ conda: { name, version, path } }: Program): Source {
  const fetch: Source['fetch'] = (target, scratch) => {
    // micromamba's own package cache is not safe for several processes at once.
    const ownCache = ['/usr/bin/env', `CONDA_PKGS_DIRS=${join(scratch, 'packages')}`];
    return runOnHost([...ownCache, ...CREATE.split(' '), '--prefix', target, `${name}==${version}`], scratch);
  };
  return {
    description: `from conda-forge (${name} ${version})`,
    folder: join(cacheFolder(), `conda-${name}-${version}-${platform()}`),
    path,
    fetch: findOnPath('micromamba') ? fetch : undefined,
  };
}
