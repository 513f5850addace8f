import type { FileOffset, LinkAddress } from '../../base/address.ts';
import { SPU_UNMAPPED_OFFSET, type SymbolDescription } from '../../model/image.ts';
import { EM_SPU, SHF_EXECINSTR, SHT_DYNSYM, SHT_SYMTAB } from '../elf/constants.ts';
import type { ElfFile } from '../elf/elf-file.ts';
import { isPltSection, type Section } from '../elf/headers.ts';
import { symbolTable } from '../elf/symbols.ts';
import { Warnings } from '../warnings.ts';
import { stubAt } from './plt-stubs.ts';
import { PltTargets } from './plt-targets.ts';
import { SymbolIndex, type SymbolSource } from './symbol-index.ts';

const LOCAL_STORE_SIZE = 0x4_0000;

/** OProfile's name for SPU code outside the image, which is nearly always a library call's stub on the stack. */
const SPU_STACK_STUB: SymbolDescription = {
  name: '__send_to_ppe(stack)',
  address: SPU_UNMAPPED_OFFSET,
  offset: SPU_UNMAPPED_OFFSET,
  size: LOCAL_STORE_SIZE,
};

export function isSpuStackStub(elf: ElfFile, offset: FileOffset): boolean {
  return (
    elf.header.machine === EM_SPU && offset >= SPU_UNMAPPED_OFFSET && offset < SPU_UNMAPPED_OFFSET + LOCAL_STORE_SIZE
  );
}

/** Which function holds a byte of an image's code. Damage in the image gives `undefined`, never an error. */
export class CodeSymbols {
  private readonly elf: ElfFile;
  private readonly warnings: Warnings;
  private readonly index?: SymbolIndex;
  /** Whether static functions are listed too, and not just exports. */
  private readonly complete: boolean;
  private pltTargets?: PltTargets;

  constructor(elf: ElfFile, debugFile?: ElfFile, warnings = new Warnings()) {
    this.elf = elf;
    this.warnings = warnings;
    const source = (file: ElfFile | undefined, type: number): SymbolSource | undefined => {
      const table = file && warnings.attempt(SYMBOLS, () => symbolTable(file, type));
      return file && table && { elf: file, table };
    };
    const full = source(debugFile, SHT_SYMTAB) ?? source(elf, SHT_SYMTAB);
    const sources = full ? [full] : [source(elf, SHT_DYNSYM)];
    this.complete = full !== undefined;
    this.index = warnings.attempt(
      SYMBOLS,
      () =>
        new SymbolIndex(
          elf,
          sources.filter((it) => it !== undefined),
        ),
    );
  }

  atOffset(offset: FileOffset): SymbolDescription | undefined {
    if (isSpuStackStub(this.elf, offset)) return SPU_STACK_STUB;
    return this.warnings.attempt(SYMBOLS, () => {
      const extent = this.index?.covering(offset) ?? this.withoutSize(offset);
      const address = extent && this.elf.addressOfOffset(extent.offset);
      if (!extent?.name || address === undefined) return undefined;
      return { name: extent.name, address, offset: extent.offset, size: extent.size };
    });
  }

  /** Where SPU overlays share the address, use `atOffset`. */
  atAddress(address: LinkAddress): SymbolDescription | undefined {
    const offset = this.warnings.attempt(SYMBOLS, () => this.elf.offsetOfAddress(address));
    return offset === undefined ? undefined : this.atOffset(offset);
  }

  private withoutSize(offset: FileOffset): Extent | undefined {
    const section = this.elf.sectionAtOffset(offset);
    if (!section || (section.flags & SHF_EXECINSTR) === 0) return undefined;
    return this.stub(section, offset) ?? this.label(section, offset);
  }

  private stub(section: Section, offset: FileOffset): Extent | undefined {
    const stub = stubAt(this.elf, section, offset - section.offset);
    if (stub) {
      this.pltTargets ??= new PltTargets(this.elf);
      const target = this.pltTargets.of(stub);
      const name = typeof target === 'number' ? this.nameStartingAt(target) : target;
      if (name) return { name: `${name}@plt`, offset: section.offset + stub.start, size: stub.size };
    }
    // What is left is the code that calls the dynamic loader.
    return isPltSection(section) ? section : undefined;
  }

  private nameStartingAt(address: LinkAddress): string | undefined {
    const offset = this.elf.offsetOfAddress(address);
    const symbol = offset === undefined ? undefined : this.index?.preceding(offset);
    return symbol?.offset === offset ? symbol?.name : undefined;
  }

  /** A symbol with no size, as assembly code has, reaches to the next one, provided that none can be missing. */
  private label(section: Section, offset: FileOffset): Extent | undefined {
    const label = this.index?.preceding(offset);
    if (!label || label.size > 0 || label.offset < section.offset || !this.complete) return undefined;
    const end = Math.min(label.next ?? Number.POSITIVE_INFINITY, section.offset + section.size);
    return { name: label.name, offset: label.offset, size: end - label.offset };
  }
}

type Extent = Pick<SymbolDescription, 'name' | 'offset' | 'size'>;

const SYMBOLS = 'its symbols';
