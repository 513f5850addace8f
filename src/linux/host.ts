import { decodeName } from '../base/bytes.ts';
import { readFileSync } from '../base/files.ts';
import type { MachineDescription } from '../model/run.ts';

/** Facts about this machine, from /proc and /sys. */

const ARCHITECTURE_NAMES: Partial<Record<NodeJS.Architecture, string>> = { x64: 'x86-64', arm64: 'arm' };

/** Such files come and go with processes, kernel versions and permissions, so a missing one is no error. */
export function readKernelText(path: string): string | undefined {
  try {
    return decodeName(readFileSync(path)).trim();
  } catch {
    return undefined;
  }
}

/** Reads `0-3,8`. Gives nothing for text of another form. */
export function parseCpuList(text: string): number[] | undefined {
  const cpus = new Set<number>();
  for (const range of text.split(',')) {
    const [, first, last = first] = /^\s*(\d{1,5})(?:-(\d{1,5}))?\s*$/.exec(range) ?? [];
    if (!(Number(first) <= Number(last))) return undefined;
    for (let cpu = Number(first); cpu <= Number(last); cpu++) cpus.add(cpu);
  }
  return [...cpus];
}

/** In a container, lxcfs may list fewer as online than programs run on. It leaves the other two lists alone. */
export function onlineCpus(): number[] {
  const [online, possible, offline] = ['online', 'possible', 'offline'].map((name) => {
    const text = readKernelText(`/sys/devices/system/cpu/${name}`);
    return text === '' ? [] : parseCpuList(text ?? '');
  });
  const listed =
    online ?? [...(readKernelText('/proc/stat') ?? '').matchAll(/^cpu(\d+)/gm)].map(([, cpu]) => Number(cpu));
  const notOffline = possible && offline ? possible.filter((cpu) => !offline.includes(cpu)) : [];
  return [...new Set([...listed, ...notOffline])].sort((a, b) => a - b);
}

export function paranoidLevel(): number | undefined {
  const text = readKernelText('/proc/sys/kernel/perf_event_paranoid');
  return text === undefined ? undefined : Number(text);
}

export function isSeccompFiltered(): boolean {
  return /^Seccomp:\s+2/m.test(readKernelText('/proc/self/status') ?? '');
}

export function isVirtualMachine(): boolean {
  return /^flags\s*:.* hypervisor\b/m.test(readKernelText('/proc/cpuinfo') ?? '');
}

export function hostMachine(): MachineDescription {
  const cpuInfo = readKernelText('/proc/cpuinfo') ?? '';
  const field = (name: string): string | undefined => new RegExp(`^${name}\\s*: (.+)$`, 'm').exec(cpuInfo)?.[1];
  const topKilohertz = Number(readKernelText('/sys/devices/system/cpu/cpu0/cpufreq/cpuinfo_max_freq'));
  // The default count follows from this rate, so it must not move with the load as "cpu MHz" does. On x86, BogoMIPS is
  // twice the rate that the CPU is sold at.
  const nominalMegahertz = process.arch === 'x64' ? Number(field('bogomips')) / 2 : 0;
  return {
    cpuType: `${ARCHITECTURE_NAMES[process.arch] ?? process.arch}/generic`,
    cpuName: field('model name')?.replace(/\s+/g, ' ').trim() ?? `${process.arch} processor`,
    mhz: topKilohertz / 1000 || nominalMegahertz || 0,
    simulated: false,
  };
}

/** One of this process's limits, by its name in /proc. Nothing if there is no limit, or /proc does not tell. */
export function softLimit(name: 'open files' | 'address space' | 'data size'): number | undefined {
  const limit = new RegExp(`^Max ${name}\\s+(\\d+)`, 'm').exec(readKernelText('/proc/self/limits') ?? '')?.[1];
  return limit === undefined ? undefined : Number(limit);
}
