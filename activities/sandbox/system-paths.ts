/** What every job may read. Not all of /usr: applications and their secrets live in /usr/src and /usr/local. */
export const SYSTEM_PATHS = [
  ...['bin', 'lib', 'lib64'].flatMap((name) => [`/usr/${name}`, `/${name}`]),
  '/usr/share/zoneinfo',
  ...['alternatives', 'ld.so.cache', 'protocols', 'services'].map((name) => `/etc/${name}`),
];
