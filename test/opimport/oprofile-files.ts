import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Writes sample files as other machines would. The offsets are what each C ABI makes of OProfile's header. */
const COMMON = { magic: 0, version: 4, cpu_type: 8, ctr_event: 12, ctr_um: 16, ctr_count: 20, is_kernel: 24 };
export const MACHINES = {
  'x86-64, OProfile 1.4': {
    little: true,
    version: 0x13,
    size: 72,
    at: { ...COMMON, cpu_speed: 32, mtime: 40, cg_to_is_kernel: 48, anon_start: 56, cg_to_anon_start: 64 },
  },
  'i386, OProfile 1.4': {
    little: true,
    version: 0x13,
    size: 64,
    at: { ...COMMON, cpu_speed: 28, mtime: 36, cg_to_is_kernel: 44, anon_start: 48, cg_to_anon_start: 56 },
  },
  'ppc32, OProfile 0.9.7': {
    little: false,
    version: 0x11,
    size: 88,
    timeSize: 4,
    at: { ...COMMON, cpu_speed: 32, mtime: 40, cg_to_is_kernel: 44, anon_start: 64, cg_to_anon_start: 72 },
    cell: { spu_profile: 48, embedded_offset: 56 },
  },
  'ppc64, OProfile 0.9.9': {
    little: false,
    version: 0x12,
    size: 88,
    at: { ...COMMON, cpu_speed: 32, mtime: 40, cg_to_is_kernel: 48, anon_start: 64, cg_to_anon_start: 72 },
    cell: { spu_profile: 52, embedded_offset: 56 },
  },
};

export function abiText({ little, size, timeSize, at }) {
  const entries = {
    sizeof_odb_key_t: 8,
    sizeof_odb_index_t: 4,
    sizeof_odb_value_t: 4,
    sizeof_odb_descr_t: 32,
    sizeof_odb_node_t: 16,
    sizeof_struct_opd_header: size,
    ...(timeSize && { sizeof_time_t: timeSize }),
    offsetof_node_key: 0,
    offsetof_node_value: 8,
    offsetof_descr_size: 0,
    offsetof_descr_current_size: 4,
    ...Object.fromEntries(Object.entries(at).map(([name, offset]) => [`offsetof_header_${name}`, offset])),
    little_endian: Number(little),
  };
  return Object.entries(entries)
    .map(([name, value]) => `${name} ${value}\n`)
    .join('');
}

/** `nodes` are [key, count], or [caller, callee, count] in a call-graph file. */
export function sampleFile(machine, { nodes, cpuType = 4, mtime = 0, kernel, calleeKernel, embeddedOffset }) {
  const { little, version, size, timeSize, at, cell } = machine;
  const capacity = 128;
  const bytes = Buffer.alloc(size + 32 + capacity * 20);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const u32 = (offset, value) => view.setUint32(offset, Number(value), little);
  const u64 = (offset, value) => view.setBigUint64(offset, BigInt(value), little);
  bytes.write('DAE\n');
  u32(at.version, version);
  u32(at.cpu_type, cpuType);
  u32(at.is_kernel, kernel ?? 0);
  u32(at.cg_to_is_kernel, calleeKernel ?? 0);
  view.setFloat64(at.cpu_speed, 3200.5, little);
  (timeSize === 4 ? u32 : u64)(at.mtime, mtime);
  if (embeddedOffset !== undefined) {
    u32(cell.spu_profile, 1);
    u64(cell.embedded_offset, embeddedOffset);
  }
  u32(size, capacity);
  u32(size + 4, nodes.length + 1);
  nodes.forEach((node, index) => {
    const offset = size + 32 + 16 * (index + 1);
    u64(offset, node.length === 3 ? (BigInt(node[0]) << 32n) | BigInt(node[1]) : node[0]);
    u32(offset + 8, node.at(-1));
  });
  return bytes;
}

/** `files` maps paths under samples/current to a sample file's description, or to text. */
export function writeOprofileDirectory(directory, machine, files) {
  for (const [name, content] of Object.entries({ ...files, '../../abi': abiText(machine) })) {
    const path = join(directory, 'samples/current', name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, typeof content === 'string' ? content : sampleFile(machine, content));
  }
  return directory;
}
