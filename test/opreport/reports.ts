import { makeSession } from '../support/made-session.ts';
import { run, scratch, succeed } from '../support/tools.ts';

/** A directory with a session of these samples, and ways to report on it. */
export function reportsOn(samples, settings) {
  const cwd = scratch();
  const database = makeSession(cwd, samples, settings);
  return {
    cwd,
    database,
    run: (...args) => run('opreport', args, { cwd }),
    text: (...args) => succeed('opreport', args, { cwd }).stdout,
    /** Without headings, and with one space between fields. */
    rows: (...args) =>
      succeed('opreport', ['-n', ...args], { cwd })
        .stdout.trimEnd()
        .split('\n')
        .map((line) => line.replace(/(?<=\S)\s+/g, ' ').replace(/^(\t?) {3,}/, '$1')),
    /** The one line with which the tool refuses. */
    refusal: (...args) => {
      const { status, stdout, stderr } = run('opreport', args, { cwd });
      return status === 1 && stdout === '' && /^opreport: .*\n$/.test(stderr) ? stderr : `no refusal: ${status}`;
    },
  };
}
