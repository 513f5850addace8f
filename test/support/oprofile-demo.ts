import { join } from 'node:path';
import { fixture, outside, scratch } from './tools.ts';

/** Unpacks what OProfile recorded. `root` stands for the recording machine's `/`, and `home` for /home/demo. */
export function unpackOprofileDemo() {
  const root = scratch();
  outside('tar', ['-xzf', fixture('oprofile/session.tar.gz'), '--no-same-owner', '-C', root]);
  const home = join(root, 'home/demo');
  return { root, home, data: join(home, 'oprofile_data') };
}
