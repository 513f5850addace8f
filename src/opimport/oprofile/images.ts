import { basename } from 'node:path';
import { hex } from '../../base/address.ts';
import { spuProgramName } from '../../binary/elf/spu-name.ts';
import { type ImageDescription, NO_VMLINUX } from '../../model/image.ts';
import type { ImageFiles } from '../../naming/image-files.ts';
import type { NamedImage } from './file-name.ts';
import type { SessionFile } from './session-files.ts';

/** An image, and what turns a key of a sample file into an offset in it. */
interface PlacedImage {
  readonly description: ImageDescription;
  offsetOf(key: number): number;
}

/** Describes the images of one session. What a file does not say about an image, another file often does. */
export class SessionImages {
  private readonly modified = new Map<string, number>();
  private readonly regionNames = new Map<string, string>();
  private readonly kernelPaths = new Set<string>();
  private readonly binaries: ImageFiles;

  constructor(files: readonly SessionFile[], binaries: ImageFiles) {
    this.binaries = binaries;
    for (const { name, modified, isKernel } of files) {
      if (modified > 0 && !this.modified.has(name.image.path)) this.modified.set(name.image.path, modified);
      if (isKernel) this.kernelPaths.add(name.image.path);
    }
  }

  application({ name: { application } }: SessionFile): ImageDescription {
    return this.place(application, application.form === 'kernel' || this.kernelPaths.has(application.path)).description;
  }

  /** The image that was sampled; in a call-graph file, the caller. */
  sampled(file: SessionFile): PlacedImage {
    return this.inSpu(file, this.place(file.name.image, file.isKernel));
  }

  callee(file: SessionFile, callee: NamedImage): PlacedImage {
    return this.inSpu(file, this.place(callee, file.calleeIsKernel));
  }

  private inSpu({ spuImageOffset: offset }: SessionFile, placed: PlacedImage): PlacedImage {
    if (!offset) return placed;
    const named = (name: string): ImageDescription => ({ ...placed.description, embedded: { offset, name } });
    const byPlace = named(`${basename(placed.description.path)}@0x${hex(offset)}`);
    const ownName = this.binaries.withElf(byPlace, spuProgramName).result;
    return { ...placed, description: ownName ? named(ownName) : byPlace };
  }

  private place(image: NamedImage, isKernel: boolean): PlacedImage {
    if (image.form === 'anonymous') {
      // Call-graph files call every region 'anon', whatever the sample files call it.
      const range = `${image.tgid} ${image.start}`;
      if (!this.regionNames.has(range)) this.regionNames.set(range, image.path);
      const path = this.regionNames.get(range) ?? image.path;
      return { description: { kind: 'anonymous', path }, offsetOf: (key) => image.start + key };
    }
    // Where a user function calls into the kernel, the kernel's bare names stand under {root} too.
    const bareName = image.path.replace(/^\/(?=[^/]*$)/, '');
    if (bareName === NO_VMLINUX.path) return { description: NO_VMLINUX, offsetOf: () => 0 };
    const seconds = this.modified.get(image.path);
    const modified = seconds === undefined ? undefined : seconds * 1000;
    const isModule = isKernel && !bareName.includes('/') && !bareName.startsWith('vmlinux');
    const description: ImageDescription = isModule
      ? { kind: 'module', path: bareName }
      : { kind: isKernel ? 'kernel' : 'elf', path: image.path, modified };
    return { description, offsetOf: (key) => key };
  }
}
