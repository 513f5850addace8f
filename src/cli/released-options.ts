/**
 * The long options of each tool, by the release that brought them, oldest first. A shortened option keeps the meaning
 * that it had in the first release to know it. Add the new options here at each release.
 */
const RELEASES: readonly Readonly<Record<string, string>>[] = [
  {
    ocount:
      'process-list thread-list cpu-list system-wide events separate-thread separate-cpu time-interval brief-format ' +
      'output-file verbose spus cell-nodes sysroot',
    opannotate:
      'source assembly output-dir search-dirs base-dirs include-file exclude-file include-symbols exclude-symbols ' +
      'demangle exclude-dependent merge threshold objdump-params session-dir image-path root verbose',
    oparchive: 'output-directory list-files no-sources exclude-dependent session-dir image-path root verbose',
    opcontrol:
      'init setup status start-daemon start dump stop shutdown reset save deinit list-events event session-dir ' +
      'separate callgraph image vmlinux no-vmlinux buffer-size buffer-watershed cpu-buffer-size verbose',
    operf:
      'pid system-wide events callgraph unwind separate-thread separate-cpu session-dir append lazy-conversion ' +
      'vmlinux verbose spus cell-nodes sysroot cell-strict cpu-buffer-size',
    opgprof: 'output-filename threshold session-dir image-path root verbose',
    ophelp: 'cpu-type get-cpu-type get-default-event check-events ignore-count unit-mask extra-mask callgraph xml',
    opimport: 'session-dir output session append abi separate-thread separate-cpu force verbose image-path root',
    opreport:
      'symbols details callgraph debug-info show-address long-filenames accumulated global-percent no-header ' +
      'threshold sort reverse-sort merge exclude-dependent include-symbols exclude-symbols demangle output-file xml ' +
      'format session-dir image-path root verbose',
  },
  {
    ocount: 'cell-model children',
    opcompare:
      'runs budget warmup min-effect fail-above callgraph freq runtimes format output-file session-dir spus ' +
      'cell-model cell-nodes sysroot',
    opcontrol: 'push push-credentials push-interval push-label push-session-size push-spool-size',
    operf: 'cell-model children freq runtimes waits',
    opreport: 'base-dirs search-dirs',
    oprof_start: 'base-dirs children image-path no-open pid port root search-dirs session-dir sysroot vmlinux',
  },
];

const IN_EVERY_TOOL = ['--help', '--usage', '--version'];

/** 0 for an option of the first release. Options that are not released yet come last. */
export function releaseOf(tool: string, option: string): number {
  if (IN_EVERY_TOOL.includes(option)) return 0;
  const release = RELEASES.findIndex((options) => options[tool]?.split(' ').includes(option.slice(2)));
  return release < 0 ? RELEASES.length : release;
}
