/** The guest's randomness: the same bytes in every run, so that profiles repeat. Marsaglia's 32-bit xorshift. */
export class RepeatableRandom {
  private state = 0x2007_0201;

  /** Returns the number of bytes. */
  fill(bytes: Uint8Array): number {
    let state = this.state;
    for (let at = 0; at < bytes.length; at++) {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      bytes[at] = state >>> 24;
    }
    this.state = state;
    return bytes.length;
  }
}
