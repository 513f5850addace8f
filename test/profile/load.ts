import { loadProfile } from '../../src/profile/load.ts';

export function load(home, request) {
  return loadProfile({
    specification: {},
    sessionDirectory: `${home}/oprofile_data`,
    detail: 'lines',
    stacks: true,
    merge: [],
    excludeDependent: false,
    symbols: { demangle: (name) => name },
    progress: () => {},
    ...request,
  });
}
