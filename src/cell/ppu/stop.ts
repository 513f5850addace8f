export type PpuFault = 'load' | 'store' | 'fetch' | 'illegal' | 'privileged' | 'trap' | 'alignment';

/**
 * Why a hardware thread needs its operating system. After a system call, `pc` is past the `sc`. After a fault, `pc` is
 * at the instruction, which has had no effect and can be tried again.
 */
export type PpuStop =
  | { readonly kind: 'syscall' }
  | {
      readonly kind: 'fault';
      readonly fault: PpuFault;
      /** The data address of a load, store or alignment fault; otherwise the instruction's. Signed, as addresses are. */
      readonly address: number;
    };
