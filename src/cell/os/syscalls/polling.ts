import { CYCLES_PER_MILLISECOND, type Cycle } from '../../clock.ts';
import { EBADF, EINVAL, fail } from '../abi/errno.ts';
import { readTime, TIMESPEC, TIMESPEC64, TIMEVAL, type TimeFormat, writeTime } from '../abi/time.ts';
import { Epoll } from '../files/epoll.ts';
import { POLLERR, POLLHUP, POLLIN, POLLOUT, POLLPRI } from '../files/open-file.ts';
import type { Blocking } from '../threads/thread.ts';
import { type Watch, watchAll } from '../threads/wait-queue.ts';
import type { Call, SystemCall } from './call.ts';
import { addDescriptor } from './descriptors.ts';
import { useTemporaryMask } from './signalling.ts';

/** poll, select and epoll. */

const POLLNVAL = 0x20;
const POLLRDNORM = 0x40;
const POLLWRNORM = 0x100;
const POLLFD_SIZE = 8;
const EPOLL_CTL_ADD = 1;
const EPOLL_CTL_DEL = 2;
const EPOLL_CTL_MOD = 3;
const EPOLL_EVENT_SIZE = 16;
const EPOLL_DATA_OFFSET = 8;

interface Question {
  readonly descriptor: number;
  readonly events: number;
}

function answer(call: Call, { descriptor, events }: Question): number {
  if (descriptor < 0) return 0;
  const held = call.kernel.descriptors.find(descriptor)?.file.events();
  if (held === undefined) return POLLNVAL;
  const withSynonyms = held | (held & POLLIN ? POLLRDNORM : 0) | (held & POLLOUT ? POLLWRNORM : 0);
  return withSynonyms & (events | POLLERR | POLLHUP);
}

/** The events of each question, once `counts` accepts any; `undefined` at the deadline. */
function* ask(
  call: Call,
  questions: readonly Question[],
  deadline: Cycle | undefined,
  counts: (events: number, index: number) => boolean,
): Blocking<number[] | undefined> {
  const attempt = (): number[] | undefined => {
    const answers = questions.map((question) => answer(call, question));
    return answers.some(counts) ? answers : undefined;
  };
  const watch: Watch = (wake) => {
    const watches = questions.flatMap(({ descriptor, events }) => {
      const wanted = events | (events & POLLRDNORM ? POLLIN : 0) | (events & POLLWRNORM ? POLLOUT : 0);
      return call.kernel.descriptors.find(descriptor)?.file.watch(wanted) ?? [];
    });
    return watchAll(watches)(wake);
  };
  const answers = yield* call.until(attempt, { watch, deadline });
  if (!answers) call.kernel.scheduler.noticePolling();
  return answers;
}

function afterMilliseconds(call: Call, milliseconds: number): Cycle | undefined {
  return milliseconds < 0 ? undefined : call.now + milliseconds * CYCLES_PER_MILLISECOND;
}

/** Runs `wait` with the deadline that a timeout in memory gives, and leaves there the time that was not used. */
function* withTimeout(
  call: Call,
  address: number,
  format: TimeFormat,
  wait: (deadline?: Cycle) => Blocking<number>,
): Blocking<number> {
  if (address === 0) return yield* wait();
  const deadline = call.now + readTime(call.user, address, format);
  try {
    return yield* wait(deadline);
  } finally {
    writeTime(call.user, address, format, Math.max(0, deadline - call.now));
  }
}

function* poll(call: Call, address: number, count: number, deadline?: Cycle): Blocking<number> {
  if (count > call.kernel.descriptors.limit) return -EINVAL;
  const questions = Array.from({ length: count }, (_, index) => {
    const [descriptor, events] = call.user.get(address + index * POLLFD_SIZE, 'ih');
    return { descriptor, events };
  });
  const answers = (yield* ask(call, questions, deadline, (events) => events !== 0)) ?? [];
  questions.forEach(({ descriptor, events }, index) => {
    call.user.put(address + index * POLLFD_SIZE, 'ihh', [descriptor, events, answers[index] ?? 0]);
  });
  return answers.filter((events) => events !== 0).length;
}

/** What each of select's three sets asks about, and what else puts a descriptor in it. */
const SELECT_SETS = [
  { events: POLLIN, alsoReady: POLLHUP | POLLERR },
  { events: POLLOUT, alsoReady: POLLERR },
  { events: POLLPRI, alsoReady: 0 },
];

function* select(call: Call, limit: number, setAddresses: readonly number[], deadline?: Cycle): Blocking<number> {
  if (limit < 0) return -EINVAL;
  const { memory, wordSize } = call.user;
  const count = Math.min(limit, call.kernel.descriptors.limit);
  const size = Math.ceil(count / (8 * wordSize)) * wordSize;
  // A set is an array of big-endian longs.
  const byteOf = (descriptor: number): number => (descriptor >> 3) ^ (wordSize - 1);
  const questions = setAddresses.flatMap((address, set) => {
    const bits = address === 0 ? new Uint8Array(size) : memory.read(address, size);
    return Array.from({ length: count }, (_, descriptor) => ({ descriptor, set, ...SELECT_SETS[set] })).filter(
      ({ descriptor }) => bits[byteOf(descriptor)] & (1 << (descriptor & 7)),
    );
  });
  if (questions.some(({ descriptor }) => !call.kernel.descriptors.find(descriptor))) return -EBADF;
  const counts = (events: number, index: number): boolean =>
    (events & (questions[index].events | questions[index].alsoReady)) !== 0;
  const answers = (yield* ask(call, questions, deadline, counts)) ?? [];
  const ready = questions.filter((_, index) => counts(answers[index] ?? 0, index));
  const results = setAddresses.map(() => new Uint8Array(size));
  for (const { descriptor, set } of ready) results[set][byteOf(descriptor)] |= 1 << (descriptor & 7);
  for (const [set, address] of setAddresses.entries()) if (address !== 0) memory.write(address, results[set]);
  return ready.length;
}

function selectWith(format: TimeFormat): SystemCall[3] {
  return (call, limit, readers, writers, exceptions, timeout, maskAndSize = 0) => {
    if (maskAndSize !== 0) useTemporaryMask(call, call.user.get(maskAndSize, 'p')[0]);
    return withTimeout(call, timeout, format, (deadline) =>
      select(call, limit, [readers, writers, exceptions], deadline),
    );
  };
}

function pollWith(format: TimeFormat): SystemCall[3] {
  return (call, address, count, timeout, mask) => {
    useTemporaryMask(call, mask);
    return withTimeout(call, timeout, format, (deadline) => poll(call, address, count, deadline));
  };
}

function epollOf(call: Call, descriptor: number): Epoll {
  const file = call.file(descriptor);
  return file instanceof Epoll ? file : fail(EINVAL);
}

function controlEpoll(call: Call, set: number, operation: number, descriptor: number, address: number): number {
  const epoll = epollOf(call, set);
  const file = call.file(descriptor);
  if (operation === EPOLL_CTL_DEL) epoll.remove(descriptor, file);
  else {
    const [events] = call.user.get(address, 'i');
    const wanted = { events, data: call.user.memory.read(address, EPOLL_EVENT_SIZE).slice(EPOLL_DATA_OFFSET) };
    if (operation === EPOLL_CTL_ADD) epoll.add(descriptor, file, wanted);
    else if (operation === EPOLL_CTL_MOD) epoll.modify(descriptor, file, wanted);
    else return -EINVAL;
  }
  return 0;
}

function* waitForEpoll(
  call: Call,
  set: number,
  address: number,
  most: number,
  milliseconds: number,
  mask = 0,
): Blocking<number> {
  const epoll = epollOf(call, set);
  if (most <= 0) return -EINVAL;
  useTemporaryMask(call, mask);
  yield* ask(
    call,
    [{ descriptor: set, events: POLLIN }],
    afterMilliseconds(call, milliseconds),
    (events) => events !== 0,
  );
  const ready = epoll.take(most);
  ready.forEach(({ events, data }, index) => {
    call.user.put(address + index * EPOLL_EVENT_SIZE, 'u', [events]);
    call.user.memory.write(address + index * EPOLL_EVENT_SIZE + EPOLL_DATA_OFFSET, data);
  });
  return ready.length;
}

export const POLLING_CALLS: readonly SystemCall[] = [
  [142, '_newselect', 'ipppp', selectWith(TIMEVAL)],
  [167, 'poll', 'ppi', (call, address, count, timeout) => poll(call, address, count, afterMilliseconds(call, timeout))],
  [236, 'epoll_create', 'i', (call, size) => (size > 0 ? addDescriptor(call, new Epoll(), 0) : -EINVAL)],
  [237, 'epoll_ctl', 'iiip', controlEpoll],
  [238, 'epoll_wait', 'ipii', waitForEpoll],
  [280, 'pselect6', 'ippppp', selectWith(TIMESPEC)],
  [281, 'ppoll', 'pppp', pollWith(TIMESPEC)],
  [303, 'epoll_pwait', 'ipiip', waitForEpoll],
  [315, 'epoll_create1', 'i', (call, flags) => addDescriptor(call, new Epoll(), flags)],
  [413, 'pselect6_time64', 'ippppp', selectWith(TIMESPEC64), 4],
  [414, 'ppoll_time64', 'pppp', pollWith(TIMESPEC64), 4],
];
