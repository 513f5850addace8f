import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { ByteReader } from '../../src/binary/byte-reader.ts';
import { ElfFile } from '../../src/binary/elf/elf-file.ts';

/** Runs a build of fixtures/binary/stacks.c, and returns its samples and its address space. */
export function captureStacks({ program, scene, count, emulator = [], sysroot = '' }) {
  const [command, ...args] = [...emulator, program, scene, String(count)];
  const { status, stdout, stderr } = spawnSync(command, args, { maxBuffer: 1 << 28, timeout: 120_000 });
  if (status !== 0) throw new Error(`${program} ${scene} gave ${status}: ${stderr}`);
  const reader = new ByteReader(stdout, true, 'samples');
  const view = new DataView(stdout.buffer, stdout.byteOffset, stdout.length);
  const vdso = reader.take(reader.i64());
  const samples = [];
  while (reader.remaining > 0) {
    const registersAt = reader.skip(33 * 8);
    const backtrace = Array.from({ length: reader.i64() }, () => reader.i64());
    const chainLength = reader.i64();
    const chainAt = reader.skip(8 * chainLength);
    const stackLength = reader.i64();
    samples.push({
      view,
      registersAt,
      backtrace,
      chainAt,
      chainLength,
      stackLength,
      stackAt: reader.skip(stackLength),
    });
  }

  const mappings = [...String(stderr).matchAll(/^(\d+) (\d+) (\d+) (.*)$/gm)].map(([, start, size, offset, name]) => {
    const path = existsSync(sysroot + name) ? sysroot + name : name;
    const elf = ElfFile.open(name.startsWith('linux-vdso') ? vdso : name ? path : program);
    return { name, start: +start, end: +start + +size, bias: offset - start, code: { elf: () => elf } };
  });
  // Generated code, and qemu's signal trampoline, are known only from libgcc's having met them.
  const known = (address) => mappings.find(({ start, end }) => address >= start && address < end);
  for (const address of samples.flatMap(({ backtrace }) => backtrace)) {
    if (!known(address))
      mappings.push({ name: 'anonymous', start: address - 16, end: address + 16, bias: 0, code: { elf() {} } });
  }
  return { samples, space: { find: known } };
}
