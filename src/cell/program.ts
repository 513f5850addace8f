import { hex } from '../base/address.ts';
import { environment } from '../base/process-bytes.ts';
import { errorReason, UserError } from '../base/user-error.ts';
import { EM_SPU } from '../binary/elf/constants.ts';
import { ElfFile } from '../binary/elf/elf-file.ts';
import { type CheckedCellEvent, checkCellEvents } from '../events/cell-check.ts';
import { POSITIVE_POLARITY } from '../events/cell-masks.ts';
import type { EventSpec } from '../events/event-spec.ts';
import type { Reporter } from '../model/backend.ts';
import { CELL_MODELS, type CellModel, type CellModelName, DEFAULT_MODEL } from '../model/cell-models.ts';
import { keepFreedMemory } from './host-heap.ts';
import { GuestImages } from './images/guest-images.ts';
import { CellMachine } from './machine/machine.ts';
import type { Guest } from './system.ts';

export interface ProgramOptions {
  /** An absolute path. */
  readonly program: string;
  /** With `argv[0]`. */
  readonly argv: readonly string[];
  /** How many copies of an SPU program to run. */
  readonly spus?: number;
  readonly model?: CellModelName;
  readonly nodes?: number;
  readonly sysroot?: string;
}

/** An SPU program is run alone by the launcher, and a PowerPC program by the simulated Linux. */
export interface ProgramKind {
  readonly isSpu: boolean;
  readonly wordSize: 4 | 8;
}

export interface LoadedProgram {
  readonly machine: CellMachine;
  readonly guest: Guest;
  readonly images: GuestImages;
}

export function programKind(path: string): ProgramKind {
  try {
    const elf = ElfFile.open(path);
    elf.close();
    return { isSpu: elf.header.machine === EM_SPU, wordSize: elf.header.wordSize };
  } catch (error) {
    throw new UserError(`cannot run ${path}: ${errorReason(error)}`);
  }
}

function modelOf({ model }: ProgramOptions): CellModel {
  return model ? CELL_MODELS[model] : DEFAULT_MODEL;
}

/** Refuses what cannot be counted in this program, and points out what is easily asked for by mistake. */
export function checkProgramEvents(
  specs: readonly EventSpec[],
  options: ProgramOptions,
  kind: ProgramKind,
  strict: boolean,
  reporter: Reporter,
): CheckedCellEvent[] {
  const events = checkCellEvents(specs, strict);
  refuseAbsentPpu(kind, events);
  refuseAbsentSpu(modelOf(options), events);
  for (const { event, unitMask } of events.filter(({ inverted }) => inverted)) {
    const [given, positive] = [unitMask, unitMask | POSITIVE_POLARITY].map((mask) => `0x${hex(mask, 2)}`);
    reporter.notice(`unit mask ${given} counts while ${event.name} is off; for the event itself, use ${positive}`);
  }
  return events;
}

function refuseAbsentPpu(kind: ProgramKind, events: readonly CheckedCellEvent[]): void {
  const onPpu = events.find(({ source }) => source.side === 'ppu');
  if (!kind.isSpu || !onPpu) return;
  const remedy = onPpu.event.name === 'CYCLES' ? 'use SPU_CYCLES' : 'choose an SPU event (groups 41 and 42)';
  throw new UserError(`${onPpu.event.name} is a PPU event, and an SPU program runs without the PPU; ${remedy}`);
}

function refuseAbsentSpu({ spusPerNode }: CellModel, events: readonly CheckedCellEvent[]): void {
  const absent = events.find(({ onlySpu = 0 }) => onlySpu >= spusPerNode);
  if (!absent) return;
  throw new UserError(
    `the unit mask of ${absent.event.name} names SPU ${absent.onlySpu}, which this machine lacks; ` +
      `choose one up to ${spusPerNode - 1}`,
  );
}

/** Makes the machine and loads the program, but runs nothing. */
export async function loadProgram(
  options: ProgramOptions,
  kind: ProgramKind,
  reporter: Reporter,
): Promise<LoadedProgram> {
  const model = modelOf(options);
  const { nodes = model.nodes } = options;
  if (nodes > model.mostNodes) {
    throw new UserError(`--cell-model ${options.model} has one chip; leave out --cell-nodes, or choose qs20 or qs22`);
  }
  keepFreedMemory();
  const guest = await (kind.isSpu ? loadSpuSide(options) : loadPpuSide(options));
  const images = new GuestImages(guest);
  return { machine: new CellMachine({ model, nodes, reporter, describer: images }), guest, images };
}

async function loadSpuSide({ program, argv, spus = 1, sysroot }: ProgramOptions): Promise<Guest> {
  if (sysroot !== undefined)
    throw new UserError('--sysroot is for PowerPC programs; an SPU program loads no libraries');
  const { SpuLauncher } = await import('./launcher/spu-launcher.ts');
  return new SpuLauncher(program, argv, spus);
}

async function loadPpuSide({ program, argv, spus, sysroot }: ProgramOptions): Promise<Guest> {
  if (spus !== undefined) {
    throw new UserError(
      '--spus is for SPU programs; a PowerPC program starts its own SPUs. Leave it out, and for 16 use --cell-model qs20',
    );
  }
  const { loadLinuxProgram } = await import('./os/linux-guest.ts');
  return loadLinuxProgram({ program, argv, env: environment(), sysroot });
}
