import { ConfigurationError } from '../../contracts/errors';
import type { LeftOut } from '../../contracts/study/study';

/** Past both, the fault is more likely in the set-up than in the problems. */
const [MOST_LEFT_OUT, MOST_SHARE_LEFT_OUT] = [2, 1 / 4];
const MOST_LISTED = 5;
/** Where the package's name is not its module's. */
const PACKAGE_OF: Record<string, string> = {
  bs4: 'beautifulsoup4',
  cv2: 'opencv-python-headless',
  dateutil: 'python-dateutil',
  PIL: 'pillow',
  skimage: 'scikit-image',
  sklearn: 'scikit-learn',
  yaml: 'pyyaml',
};

/** Throws if so many are left out that a rate would not be the benchmark's. */
export function refuseIfMany(leftOut: LeftOut[], total: number): void {
  if (
    leftOut.length < total &&
    (leftOut.length <= MOST_LEFT_OUT || leftOut.length <= total * MOST_SHARE_LEFT_OUT)
  )
    return;
  const modules = leftOut.flatMap(
    ({ reason }) => /(?:No module named '|imports the module `)(\w+)/.exec(reason)?.[1] ?? [],
  );
  const packages = [...new Set(modules)].map((name) =>
    Object.hasOwn(PACKAGE_OF, name) ? PACKAGE_OF[name] : name,
  );
  throw new ConfigurationError(
    [
      `${leftOut.length} of ${total} problems fail their own reference, so no model was called.`,
      ...leftOut.slice(0, MOST_LISTED).map(({ id, reason }) => `  ${id}: ${reason}`),
      ...(packages.length > 0
        ? [`Some need what is not installed. Add to the plan: packages: [${packages.sort().join(', ')}]`]
        : []),
    ].join('\n'),
  );
}
