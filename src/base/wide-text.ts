/**
 * The text of a file in UTF-16 or UTF-32, less its byte-order mark. Nothing for a file in any other encoding. Without a
 * mark, the zeros around a first ASCII character give the encoding away.
 */
export function decodeWideText(bytes: Buffer): string | undefined {
  return decodeWithMark(bytes)?.replace(/^\ufeff/, '');
}

function decodeWithMark(bytes: Buffer): string | undefined {
  const head = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|(?!00)..000000)/.test(head)) return decodeUtf32(bytes, true);
  if (/^(0000feff|000000(?!00))/.test(head)) return decodeUtf32(bytes, false);
  if (/^(fffe|(?!00)..00)/.test(head)) return bytes.toString('utf16le');
  if (!/^(feff|00(?!00))/.test(head)) return undefined;
  const wholeUnits = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return wholeUnits.swap16().toString('utf16le');
}

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = '';
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    text += String.fromCodePoint(code <= 0x10ffff ? code : 0xfffd);
  }
  return text;
}
