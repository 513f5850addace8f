import { ENOTTY } from '../abi/errno.ts';
import type { UserMemory } from '../abi/user-memory.ts';
import { hostCall } from '../host-calls.ts';

/** Terminal requests. PowerPC numbers them, their flags and their control characters unlike x86-64 and AArch64. */

type Request = (descriptor: number, user: UserMemory, address: number) => number;

const HOST_TCGETS = 0x5401;
const HOST_TCSETS = 0x5402;
const HOST_TIOCGWINSZ = 0x5413;
const HOST_FIONREAD = 0x541b;

/** Four words of flags, 19 control characters, the line discipline, two speeds. */
const TERMIOS = `uuuu${'b'.repeat(20)}uu`;
const HOST_TERMIOS_SIZE = 36;
const HOST_CONTROL_CHARACTERS = 17;

type FlagPair = readonly [guest: number, host: number];

/** For the input, output, control and local flags in turn. Bits that are not listed keep the host's setting. */
const FLAGS: readonly (readonly FlagPair[])[] = [
  // IGNBRK to ICRNL, IXANY, IMAXBEL, IUTF8; IXON; IXOFF
  [...alike(0x69ff), [0x200, 0x400], [0x400, 0x1000]],
  // OPOST, OCRNL, ONOCR, ONLRET; ONLCR
  [...alike(0x39), [0x2, 0x4]],
  // Speeds up to 38400; CSIZE to CLOCAL
  [...alike(0xf), ...bitsOf(0xff0).map((bit): FlagPair => [bit << 4, bit])],
  // ISIG, ICANON, ECHO, ECHOE, ECHOK, ECHONL, NOFLSH, TOSTOP, ECHOCTL, ECHOKE, IEXTEN
  [
    [0x80, 0x1],
    [0x100, 0x2],
    [0x8, 0x8],
    [0x2, 0x10],
    [0x4, 0x20],
    [0x10, 0x40],
    [0x8000_0000, 0x80],
    [0x40_0000, 0x100],
    [0x40, 0x200],
    [0x1, 0x800],
    [0x400, 0x8000],
  ],
];

/** The host's index for each of the guest's control characters, VINTR to VDISCARD. */
const CONTROL_CHARACTERS = [0, 1, 2, 3, 4, 6, 11, 5, 16, 7, 14, 12, 10, 8, 9, 15, 13];

function bitsOf(mask: number): number[] {
  return Array.from({ length: 16 }, (_, index) => 1 << index).filter((bit) => mask & bit);
}

function alike(mask: number): FlagPair[] {
  return bitsOf(mask).map((bit) => [bit, bit]);
}

function getSettings(descriptor: number, user: UserMemory, address: number): number {
  const host = new Uint8Array(HOST_TERMIOS_SIZE);
  const result = hostCall('ioctl', descriptor, HOST_TCGETS, host);
  if (result < 0) return result;
  const words = new Uint32Array(host.buffer);
  const flags = FLAGS.map((pairs, index) =>
    pairs.reduce((sum, [guest, bit]) => sum + (words[index] & bit ? guest : 0), 0),
  );
  user.put(address, TERMIOS, [...flags, ...CONTROL_CHARACTERS.map((index) => host[HOST_CONTROL_CHARACTERS + index])]);
  return 0;
}

/** `when` is 0 for now, 1 once output has drained, 2 to drop unread input too. */
function setSettings(when: number): Request {
  return (descriptor, user, address) => {
    const host = new Uint8Array(HOST_TERMIOS_SIZE);
    const result = hostCall('ioctl', descriptor, HOST_TCGETS, host);
    if (result < 0) return result;
    const words = new Uint32Array(host.buffer);
    const fields = user.get(address, TERMIOS);
    FLAGS.forEach((pairs, index) => {
      for (const [guest, bit] of pairs) words[index] = fields[index] & guest ? words[index] | bit : words[index] & ~bit;
    });
    CONTROL_CHARACTERS.forEach((hostIndex, index) => {
      host[HOST_CONTROL_CHARACTERS + hostIndex] = fields[FLAGS.length + index];
    });
    return hostCall('ioctl', descriptor, HOST_TCSETS + when, host);
  };
}

function query(hostRequest: number, layout: string, fields: (buffer: ArrayBuffer) => Iterable<number>): Request {
  return (descriptor, user, address) => {
    const host = new Uint8Array(user.sizeOf(layout));
    const result = hostCall('ioctl', descriptor, hostRequest, host);
    if (result >= 0) user.put(address, layout, [...fields(host.buffer)]);
    return result;
  };
}

export const FIONREAD = 0x4004667f;

const REQUESTS = new Map<number, Request>([
  [0x402c7413, getSettings],
  [0x802c7414, setSettings(0)],
  [0x802c7415, setSettings(1)],
  [0x802c7416, setSettings(2)],
  [0x40087468, query(HOST_TIOCGWINSZ, 'hhhh', (buffer) => new Uint16Array(buffer))],
  [FIONREAD, query(HOST_FIONREAD, 'i', (buffer) => new Int32Array(buffer))],
]);

export function terminalRequest(descriptor: number, request: number, user: UserMemory, address: number): number {
  return REQUESTS.get(request)?.(descriptor, user, address) ?? -ENOTTY;
}
