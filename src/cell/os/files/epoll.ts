import { EEXIST, EINVAL, ELOOP, ENOENT, EPERM, fail } from '../abi/errno.ts';
import { type Watch, watchAll } from '../threads/wait-queue.ts';
import { HostFile } from './host-file.ts';
import { O_RDWR, OpenFile, POLLERR, POLLHUP, POLLIN } from './open-file.ts';

const EPOLLONESHOT = 1 << 30;
const EPOLLET = 1 << 31;

export interface EpollEvent {
  readonly events: number;
  /** The caller's own 8 bytes. */
  readonly data: Uint8Array;
}

interface Interest {
  readonly descriptor: number;
  readonly file: OpenFile;
  wanted: EpollEvent;
  /** A one-shot interest that has been reported. */
  spent: boolean;
  /** For edge triggering: the events reported since the file last changed. */
  reported: number;
  stopWatching?: () => void;
}

export class Epoll extends OpenFile {
  private interests: Interest[] = [];

  constructor() {
    super('anon_inode:[eventpoll]', O_RDWR);
  }

  add(descriptor: number, file: OpenFile, wanted: EpollEvent): void {
    if (file === this) fail(EINVAL);
    if (file instanceof Epoll && file.reaches(this)) fail(ELOOP);
    if (file instanceof HostFile && file.regular) fail(EPERM);
    if (this.find(descriptor, file)) fail(EEXIST);
    const interest: Interest = { descriptor, file, wanted, spent: false, reported: 0 };
    // The host's files and nested sets tell nobody of changes, so they are always level-triggered.
    if (!(file instanceof HostFile || file instanceof Epoll)) {
      interest.stopWatching = file.watch(wanted.events)(() => {
        interest.reported = 0;
      });
    }
    this.interests.push(interest);
    this.changes.wakeAll();
  }

  modify(descriptor: number, file: OpenFile, wanted: EpollEvent): void {
    Object.assign(this.find(descriptor, file) ?? fail(ENOENT), { wanted, spent: false, reported: 0 });
    this.changes.wakeAll();
  }

  remove(descriptor: number, file: OpenFile): void {
    const interest = this.find(descriptor, file) ?? fail(ENOENT);
    this.drop((other) => other === interest);
  }

  /** Those reported go to the back, so that none is starved. */
  take(most: number): EpollEvent[] {
    const ready = this.live()
      .filter((interest) => pending(interest) !== 0)
      .slice(0, most);
    this.interests = [...this.interests.filter((interest) => !ready.includes(interest)), ...ready];
    return ready.map((interest) => {
      const events = current(interest);
      interest.reported = events;
      interest.spent = (interest.wanted.events & EPOLLONESHOT) !== 0;
      return { events, data: interest.wanted.data };
    });
  }

  override events(): number {
    return this.live().some((interest) => pending(interest) !== 0) ? POLLIN : 0;
  }

  override watch(): Watch {
    return watchAll([this.changes.watch, ...this.live().map(({ file, wanted }) => file.watch(wanted.events))]);
  }

  protected override dispose(): void {
    this.drop(() => true);
  }

  private live(): Interest[] {
    this.drop(({ file }) => file.closed);
    return this.interests.filter(({ spent }) => !spent);
  }

  private drop(unwanted: (interest: Interest) => boolean): void {
    for (const interest of this.interests.filter(unwanted)) interest.stopWatching?.();
    this.interests = this.interests.filter((interest) => !unwanted(interest));
  }

  private find(descriptor: number, file: OpenFile): Interest | undefined {
    return this.interests.find((interest) => interest.descriptor === descriptor && interest.file === file);
  }

  private reaches(other: Epoll): boolean {
    return this.interests.some(({ file }) => file === other || (file instanceof Epoll && file.reaches(other)));
  }
}

function current({ file, wanted }: Interest): number {
  return file.events() & (wanted.events | POLLERR | POLLHUP);
}

function pending(interest: Interest): number {
  const events = current(interest);
  const edgeTriggered = interest.wanted.events & EPOLLET && interest.stopWatching;
  return edgeTriggered ? events & ~interest.reported : events;
}
