import { existsSync, readFileSync } from 'node:fs';

export interface Host {
  platform: string;
  inContainer: boolean;
  appArmorRestricts: boolean;
}

const APPARMOR_SWITCH = '/proc/sys/kernel/apparmor_restrict_unprivileged_userns';

function thisHost(): Host {
  return {
    platform: process.platform,
    inContainer: existsSync('/.dockerenv') || existsSync('/run/.containerenv'),
    appArmorRestricts: existsSync(APPARMOR_SWITCH) && readFileSync(APPARMOR_SWITCH, 'utf8').trim() === '1',
  };
}

function remedy(cause: string, host: Host): string {
  if (host.platform !== 'linux') return 'Run prismflow in a Linux container or virtual machine.';
  if (/libseccomp\.so/.test(cause)) return 'Install libseccomp (on Debian and Ubuntu, libseccomp2).';
  if (/Unknown option/.test(cause)) return 'Install bubblewrap 0.7 or later, or take this one off PATH.';
  if (host.inContainer && /namespace|mount|not permitted|denied/i.test(cause)) {
    return (
      'Start the container with --security-opt seccomp=unconfined --security-opt apparmor=unconfined ' +
      '--security-opt systempaths=unconfined; with Compose, add deploy/bubblewrap.compose.yaml.'
    );
  }
  if (/RTM_NEWADDR|uid map/.test(cause) || (host.appArmorRestricts && /namespace|denied/i.test(cause))) {
    return (
      'AppArmor forbids user namespaces, as on Ubuntu 24.04. Give bwrap a profile (docs/sandbox.md), or run: ' +
      'sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0'
    );
  }
  if (/namespace/i.test(cause)) {
    return 'Allow user namespaces: see the sysctls user.max_user_namespaces and kernel.unprivileged_userns_clone.';
  }
  return 'It needs a working bubblewrap (bwrap) and user namespaces; see docs/sandbox.md.';
}

/** Why bubblewrap did not start, and what to do. `instead` says what became of the other confinement. */
export function explainFailure(cause: string, instead = '', host: Host = thisHost()): string {
  return [
    `The sandbox cannot start: ${cause.trim()}`,
    remedy(cause, host),
    instead,
    'To run generated code with no protection, pass --no-sandbox.',
  ]
    .filter(Boolean)
    .join('\n');
}
