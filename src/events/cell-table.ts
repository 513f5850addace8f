import type { MaskFamily } from './cell-masks.ts';

/**
 * The Cell's performance events, under OProfile's names and numbers; the misspellings are part of the names.
 * A row is numbers, names, unit masks and a description. Braces expand as in a shell. Names and descriptions
 * pair with the numbers in order, and start over when there are more numbers.
 */
export type EventRow = readonly [numbers: string, names: string, masks: MaskFamily, descriptions: string];

const BUS_UNITS = '{the BIC,SPE 6,SPE 4,SPE 2,SPE 0,memory,the PPE,SPE 1,SPE 3,SPE 5,SPE 7,I/O}';
const COMMANDERS = '{SPE 6,SPE 4,SPE 2,SPE 0,the PPE,SPE 1,SPE 3,SPE 5,SPE 7}';
const TOKENS = '{Even memory-channel,Odd memory-channel,Even bank,Odd bank} tokens';
const IO_TOKENS = '{Link 0 inbound,Link 0 outbound,Link 1 inbound,Link 1 outbound} tokens';
const QUEUES = '{has no reads,has no writes,is full of reads,bounces a read,is full of writes,bounces a write}';
const STARTS = 'starts a {read,write,small read-modify-write,refresh}';
const TURNS = 'turns from {reading to writing,writing to reading}';

// biome-ignore format: a row to a line reads best
export const EVENT_ROWS: readonly EventRow[] = [
  ['1', 'CYCLES', 'zero', 'PPU clock cycles'],
  ['2', 'SPU_CYCLES', 'zero', 'SPU clock cycles'],

  ['2100', 'Branch_Commit', '01e', 'Branches retired'],
  ['2101', 'Branch_Flush', '01e', 'Branches whose direction or target was guessed wrong'],
  ['2102', 'Ibuf_Empty', '01c', 'Cycles with nothing fetched to work on'],
  ['2103', 'IERAT_Miss', '01e', 'Fetches that miss the first-level translation cache'],
  ['2104', 'IL1_Miss_Cycles', '01b', 'Waits for an L1 instruction-cache miss'],
  ['2106', 'Dispatch_Blocked', '01c', 'Cycles in which an instruction is ready but held back'],
  ['2109', 'Instr_Flushed', '01e', 'Late pipeline flushes raised by an instruction'],
  ['2111', 'PPC_Commit', '01e', 'Pairs of instructions retired'],
  ['2202', 'DERAT_Miss', '01c', 'Data accesses that miss the first-level translation cache'],
  ['2203', 'Store_Request', '01c', 'Stores that reach the L2 cache'],
  ['2204', 'Load_Valid', '01c', 'Loads and cache touches'],
  ['2205', 'DL1_Miss', '01c', 'Loads that miss the L1 data cache'],

  ['{3100,3101}', 'rcv_mmio_{rd,wr}_ev', '2e', 'PPU {reads,writes} of MFC registers'],
  ['3106', 'even_token_req_ev', '2e', 'Requests for an even-bank token'],
  ['{3115..3117}', '{rcv_data,send_data,send_cmd}_ev', '2e', '{Lines taken from,Lines put on,Commands sent on} the bus'],
  ['3118', 'dgnt_dly_cy', '2c', 'Cycles spent waiting for a data grant'],
  ['3123', 'nc_wr_not_emp_cy', '2c', 'Cycles with uncached stores queued'],
  ['{3200,3201}', 'cache_{hit,miss}', '02e', 'L2 cache {hits,misses}'],
  ['{3204,3205}', '{load,store}_miss', '02e', '{Loads,Stores} that miss the L2 cache'],
  ['{3207,3214}', '{larx,stcx}_miss_th1', '02e', '{Reserving loads,Conditional stores} of thread 0 that miss the L2 cache'],
  ['3225', 'all_snp_busy', '02c', 'Cycles with no snoop machine free'],
  ['3304', 'dclaim_srt', '02e', 'Ownership of a shared line won'],
  ['3311', 'dclaim_to_rwitm', '02e', 'Claims of a shared line that become full reads'],
  ['3312', 'store_mxe', '02e', 'Stores to a line that is already owned'],
  ['3313', 'stq_full', '02c', 'Cycles with the L2 store queue full'],
  ['3314', 'store_rc_ack', '02e', 'Stores accepted by the L2 cache'],
  ['3315', 'gather_store', '02e', 'Stores that can be merged'],
  ['3318', 'snp_push', '02e', 'Snoops that force a line to be written out'],
  ['{3319,3320}', 'intv_snode_{er,mx}', '02e', '{Clean,Dirty} lines supplied on the chip'],
  ['{3325,3326}', 'snp_{retry,busy_retry}', '02e', 'Snoops bounced for {any reason,lack of a machine}'],
  ['{3327..3330}', 'snp_{mx_to_est,e_to_s,esrt_to_i,mx_to_i}', '02e', 'Snoops that {downgrade a dirty,share an exclusive,invalidate a clean or tagged,invalidate a dirty} line'],
  ['{3412,3419}', '{larx_miss,stcx_miss_th2}', '02e', '{Reserving loads,Conditional stores} of thread 1 that miss the L2 cache'],
  ['{3500,3501,3504,3506,3507}', 'st_req_{any,sync,store,eieio,tlbie}', '0e', '{Stores and barriers,sync instructions,Stores,eieio instructions,tlbie instructions} that reach the uncached unit'],
  ['{3508..3511}', 'stq_bot_{sync,lsync,eieio,tlbieg}', '0c', 'Cycles in which {sync,lwsync,eieio,tlbie} waits to leave the uncached queue'],
  ['3512', 'st_combined', '0e', 'Uncached stores merged'],
  ['3513', 'ld_cancel', '0e', 'Uncached loads withdrawn after a clash with a store'],
  ['3514', 'ld_hit_st', '0e', 'Uncached loads that overlap a queued store'],
  ['3516', 'ld_req', '0e', 'Uncached loads'],
  ['{3515,3519}', 'stb_{full,not_empty}', '0c', 'Cycles with the gather buffers {full,in use}'],
  ['{3517,3518}', 'stq_{not_empty,full}', '0c', 'Cycles with the uncached store queue {in use,full}'],

  ['{4100..4103}', '{dual,sngl,ppln0,ppln1}_instrctn_commit', 'S02c', 'Cycles that retire {two instructions,one instruction,an even-pipe instruction,an odd-pipe instruction}'],
  ['4104', 'instrctn_ftch_stll', 'S02b', 'Waits for an instruction fetch'],
  ['4105', 'lcl_strg_bsy', 'S02b', 'Local store occupied'],
  ['4106', 'dma_cnflct_ld_st', 'S02c', 'Possible clashes between DMA and a load or store'],
  ['{4107,4108}', '{str_to,ld_frm}_lcl_strg', 'S02c', '{Stores to,Loads from} local store'],
  ['4109', 'fpu_exctn', 'S02c', 'Floating-point exceptions'],
  ['4110', 'brnch_instrctn_commit', 'S02c', 'Branches retired'],
  ['4111', 'change_of_flow', 'S02c', 'Jumps of the program counter'],
  ['4112', 'brnch_not_tkn', 'S02c', 'Branches that fall through'],
  ['4113', 'brnch_mss_prdctn', 'S02c', 'Branches that go the way that was not expected'],
  ['4114', 'brnch_hnt_mss_prdctn', 'S02c', 'Branches whose hint was wrong'],
  ['4115', 'instrctn_seqnc_err', 'S02c', 'Instruction sequencing faults'],
  ['4117', 'stlld_wait_on_chnl_wrt', 'S02b', 'Waits on any channel write'],
  ['{{4118..4124},4130}', 'stlld_wait_on_chnl{0,3,4,21,24,25,28,29}', 'S02b', 'Waits {for an event,for signal 1,for signal 2,for room in the DMA queue,for DMA tags,for a DMA list to stall,on the outbound mailbox,on the inbound mailbox}'],
  ['4257', 'stld_wait_chnl_op', 'STb', 'Waits on any channel'],
  ['4359', 'instrctn_ftch_stll', 'SEb', 'Waits for an instruction fetch, through the event input'],

  ['{{6100..6104},{6116..6120}}', 'WAC0_W_ICMD_PERF({0..4})', '02e', 'Bus commands: {reads,claims,writes,barriers,tlbie}'],
  ['{6111,6112,6127,6128}', 'WAC0_W_CAM_PERF({1,2})', '02e', 'Bus commands {with,without} an address clash'],
  ['{6114,6130}', 'WAC0_W_CAM_CMD_REFLECTED', '02e', 'Bus commands echoed'],
  ['{{6201..6209},{6212..6220}}', 'WAC1_WAC1_TRCMUX_W_TRCGRP_ACPERF({{1..9},{12..20}})', '02e', `{On-chip,Global} bus commands from ${COMMANDERS}`],
  ['{6223..6225}', 'WAC1_WAC1_TRCMUX_W_TRCGRP_ACPERF({23..25})', '02e', 'Global bus commands {passed up,echoed down,echoed to the requesters}'],
  ['{6300..6303}', 'WDA_DTRC_TRCGRPE({0..3})', '02e', 'Grants of ring {0..3}'],
  ['{6304..6307}', 'WDA_DTRC_TRCGRPE({4..7})', '02c', 'Cycles with ring {0..3} occupied'],
  ['{{6308..6311},{6428..6431}}', 'WDA_DTRC_TRCGRP{E({8..11}),F({28..31})}', '02c', 'Cycles with {no ring,one ring,two or three rings,all four rings} occupied'],
  ['{{6312..6323},{6400..6411}}', 'WDA_DTRC_TRCGRP{E({12..23}),F({0..11})}', '02b', `Waits of ${BUS_UNITS} for a ring`],
  ['{6324..6331}', 'WDA_DTRC_TRCGRPE({24..31})', '02e', `Data received by ${BUS_UNITS}`],
  ['{6412..6423}', 'WDA_DTRC_TRCGRPF({12..23})', '02e', `Data received by ${BUS_UNITS}`],
  ['{6424..6427}', 'WDA_DTRC_TRCGRPF({24..27})', '02e', 'Grants of ring {0..3}'],

  ['{65100..65103}', 'rag0_{xio,bank}_{e,o}_unused', '0c', `${TOKENS} of group 0 left unclaimed`],
  ['{65108..65115}', 'token_granted_spc{0..7}', '0c', 'Tokens handed to SPE {0..7}'],
  ['{65200..65203}', 'rag0_{xio,bank}_{e,o}_wasted', '0c', `${TOKENS} of group 0 thrown away`],
  ['{65212..65215}', 'ragu_{xio,bank}_{e,o}_wasted', '0c', `${TOKENS} of no group thrown away`],
  ['{65300..65311}', 'rag0_{xio,bank}_{e,o}_shared_to_rag{1,2,3}', '0c', `${TOKENS} passed from group 0 to group {1,2,3}`],
  ['65615', 'ragu_bank_o_shared_to_rag0', '0c', 'Odd bank tokens of no group passed to group 0'],
  ['{65616..65627}', 'rag1_{xio,bank}_{e,o}_shared_to_rag{0,2,3}', '0c', `${TOKENS} passed from group 1 to group {0,2,3}`],
  ['{65628..65631}', 'ragu_{xio,bank}_{e,o}_shared_to_rag1', '0c', `${TOKENS} of no group passed to group 1`],
  ['{65764..65767}', 'rag2_{xio,bank}_{e,o}_unused', '2c', `${TOKENS} of group 2 left unclaimed`],
  ['{65768..65771}', 'rag0_ioif{0,1}_{in,out}_unused', '2c', `${IO_TOKENS} of group 0 left unclaimed`],
  ['{65864..65867}', 'rag2_{xio,bank}_{e,o}_wasted', '2c', `${TOKENS} of group 2 thrown away`],
  ['{65964..65975}', 'rag2_{xio,bank}_{e,o}_shared_to_rag{0,1,3}', '2c', `${TOKENS} passed from group 2 to group {0,1,3}`],
  ['{651064..651067}', 'rag0_ioif{0,1}_{in,out}_wasted', '2c', `${IO_TOKENS} of group 0 thrown away`],
  ['{651280..651283}', 'rag3_{xio,bank}_{e,o}_wasted', '2c', `${TOKENS} of group 3 thrown away`],
  ['{651380..651391}', 'rag3_{xio,bank}_{e,o}_shared_to_rag{0,1,2}', '2c', `${TOKENS} passed from group 3 to group {0,1,2}`],

  ['{71,72}{09,10,12,13,14,15}', 'YM_COMMON_YMB_CSR_PERFORM{1,2}({1,2,4,5,6,7})', '0123c', `The queue of memory channel {1,0} ${QUEUES}`],
  ['{7134..7137}', 'YM_CTL1_YMM_CCS_PERFORM({2..5})', '0123c', `Memory channel 1 ${STARTS}`],
  ['7139', 'YM_CTL1_YMM_CCS_PERFORM(7)', '0123c', 'Memory channel 1 starts a masked write'],
  ['{7141,7142}', 'YM_CTL1_YMM_CRW_PERFORM({1,2})', '0123c', `Memory channel 1 ${TURNS}`],
  ['{7234..7237}', 'YM_CTL0_YMM_CCS_PERFORM({2..5})', '0123c', `Memory channel 0 ${STARTS}`],
  ['{7241,7242}', 'YM_CTL0_YMM_CRW_PERFORM({1,2})', '0123c', `Memory channel 0 ${TURNS}`],
  ['{7335,7336,7337,7339}', 'YM_CTL0_YMM_CCS_PERFORM({3,4,5,7})', '0123c', 'Memory channel 0 starts a {write,small read-modify-write,refresh,masked write}'],

  ['{8112..8115}', '{B2F,IOC}_Type_{A,B}_Data', '02c', '{Bus,I/O controller} data of type {A,B} sent on link 0'],
  ['{8116,8117}', '{Data,Command}_PLG', '02c', '{Data,Command} packets sent on link 0'],
  ['{8118,8119}', 'Type_{A,B}_Transfer', '02c', 'Transfers of type {A,B} sent on link 0'],
  ['{8120,8121}', '{Cmd,Data}_Credit_Only_PLG', '02c', '{Command,Data} credits sent alone on link 0'],
  ['8122', 'Non-Null_Envelopes', '02c', 'Frames with content sent on link 0'],
  ['{8124..8128}', '{null_env_sent,no_valid_data,norm_env_sent,lnog_env_sent,per_mon_null_sent}', '02e', '{Empty frames,Idle cycles,Normal frames,Long frames,Filler packets} going out on link 0'],
  ['8129', 'per_mon_array_full', '02c', 'Cycles with the send buffer of link 0 full'],
  ['8219', 'Type_B_Transfer', '02c', 'Transfers of type B sent on link 1'],
  ['{83,84}{01,20,21}', '{null_env_rcvd,norm_env_rcvd_good,long_env_rcvd_good}', '02e', 'Link {0,1} receives {an empty,a normal,a long} frame'],
  ['{83,84}{14,15,22,23,24,28,29,30}', '{Command_PLG,Command_Credit_Only_PLG,cmd_credit_only_PLG,non-null_envelope,data_grnt_rcvd,Data_PLG,Type_{A,B}_transfer}', '02c', 'Link {0,1} receives {a command,a command credit,a data credit,a frame with content,a grant,data,a transfer of type {A,B}}'],
  ['{8508..8511}', 'mmio_{{rd,wrt}_to_ioif1,{rd,wrt}_to_ioif0}', '02e', 'Link {1,0} is sent a register {read,write}'],
  ['{8512,8513}', 'cmd_to_slice{0,1}', '02c', 'Commands sent on link {0,1}'],
  ['{8605..8607}', 're_dep_dm{3..5}', '02b', 'Ordering slot {3..5} of link 0 taken'],
  ['{8610,8611,8614}', '{slice0_{ld,str}_rqst,intrpt_from_realizer}', '02e', '{Reads,Writes,Interrupts} coming from link 0'],
  ['{{8716..8719},{8724..8727}}', 'slice0_rqst_tkn{_even,_odd,1_3_5_7,9_11_13_15,16,17,18,19}', '02c', 'Link 0 wants {an even token,an odd token,an odd token from 1 to 7,an odd token from 9 to 15,token {16..19}}'],
  ['{8800,8801,8803,8804}', 'io_{pt,seg_tbl}_{hit,miss}', '02e', 'I/O {page,segment} translation {hits,misses}'],
  ['8824', 'intrrpt_frm_spu', '02e', 'Interrupts raised by SPUs'],
  ['{{8825..8828},8828}', '{{iic,pu}_intrrpt_to_pu_thrd{0,1},pu_intrrpt_to_pu_thrd1}', '02e', '{Interrupts from the {controller,PPU} to thread {0,1},Interrupts from the PPU to thread 1}'],
];
