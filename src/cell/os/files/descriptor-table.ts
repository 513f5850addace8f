import { EBADF, EMFILE, fail } from '../abi/errno.ts';
import type { OpenFile } from './open-file.ts';

export interface Descriptor {
  readonly file: OpenFile;
  closeOnExec: boolean;
}

export class DescriptorTable {
  /** RLIMIT_NOFILE. */
  limit = 1024;
  private readonly slots: (Descriptor | undefined)[] = [];

  find(number: number): Descriptor | undefined {
    return this.slots[number];
  }

  descriptor(number: number): Descriptor {
    return this.slots[number] ?? fail(EBADF);
  }

  file(number: number): OpenFile {
    return this.descriptor(number).file;
  }

  get numbers(): number[] {
    return this.slots.flatMap((descriptor, number) => (descriptor ? [number] : []));
  }

  /** Takes the lowest free number. Where there is none, a file that nobody else holds is closed. */
  add(file: OpenFile, closeOnExec: boolean, lowest = 0): number {
    let number = lowest;
    while (this.slots[number]) number++;
    if (number >= this.limit) {
      file.retain();
      file.release();
      fail(EMFILE);
    }
    return this.put(number, file, closeOnExec);
  }

  put(number: number, file: OpenFile, closeOnExec: boolean): number {
    if (number < 0 || number >= this.limit) fail(EBADF);
    file.retain();
    this.slots[number]?.file.release();
    this.slots[number] = { file, closeOnExec };
    return number;
  }

  close(number: number): void {
    const file = this.file(number);
    this.slots[number] = undefined;
    file.release();
  }
}
