/** The 128-bit operations of WebAssembly, under the names that its specification gives them. Lane 0 is the lowest. */
import { type Code, type Operand, plain, typed } from './code.ts';
import { binary, extracts, loads, opcodeBytes, replace, stores, unary } from './opcodes.ts';

const INTEGER_COMPARISONS = 'eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u';
const SHIFTS = 'shl shr_s shr_u';
const SATURATING = 'add add_sat_s add_sat_u sub sub_sat_s sub_sat_u';
const EXTREMES = 'min_s min_u max_s max_u';
const FLOAT_COMPARISONS = 'eq ne lt gt le ge';
const FLOAT_ARITHMETIC = 'add sub mul div min max pmin pmax';

export const v128 = {
  const: (value: bigint): Code => typed('v128', value),
  ...loads(0xfd00, 'load _ _ _ _ _ _ load8_splat load16_splat load32_splat load64_splat'),
  ...loads(0xfd5c, 'load32_zero load64_zero'),
  ...stores('v128', 0xfd0b, 'store'),
  ...unary('v128', 0xfd4d, 'not _ _ _ _ _ any_true'),
  ...binary('v128', 0xfd4e, 'and andnot or xor'),
  /** The bits of `ones` where `mask` is set, and of `zeros` elsewhere. */
  bitselect: (ones: Operand, zeros: Operand, mask: Operand): Code =>
    plain([typed('v128', ones), typed('v128', zeros), typed('v128', mask)], opcodeBytes(0xfd52)),
};

export const i8x16 = {
  /** Lanes 0-15 name bytes of `a`, and 16-31 bytes of `b`. */
  shuffle: (a: Operand, b: Operand, lanes: readonly number[]): Code =>
    plain([typed('v128', a), typed('v128', b)], [...opcodeBytes(0xfd0d), ...lanes]),
  ...binary('v128', 0xfd0e, 'swizzle'),
  ...unary('i32', 0xfd0f, 'splat'),
  ...extracts(0xfd15, 'extract_lane_s extract_lane_u'),
  replace_lane: replace('i32', 0xfd17),
  ...binary('v128', 0xfd23, INTEGER_COMPARISONS),
  ...unary('v128', 0xfd60, 'abs neg popcnt all_true bitmask'),
  ...binary('v128', 0xfd65, 'narrow_i16x8_s narrow_i16x8_u'),
  ...binary('v128', 0xfd6b, SHIFTS, 'i32'),
  ...binary('v128', 0xfd6e, SATURATING),
  ...binary('v128', 0xfd76, `${EXTREMES} _ avgr_u`),
};

export const i16x8 = {
  ...unary('i32', 0xfd10, 'splat'),
  ...extracts(0xfd18, 'extract_lane_s extract_lane_u'),
  replace_lane: replace('i32', 0xfd1a),
  ...binary('v128', 0xfd2d, INTEGER_COMPARISONS),
  ...unary('v128', 0xfd7c, 'extadd_pairwise_i8x16_s extadd_pairwise_i8x16_u _ _ abs neg _ all_true bitmask'),
  ...binary('v128', 0xfd82, 'q15mulr_sat_s _ _ narrow_i32x4_s narrow_i32x4_u'),
  ...unary('v128', 0xfd87, 'extend_low_i8x16_s extend_high_i8x16_s extend_low_i8x16_u extend_high_i8x16_u'),
  ...binary('v128', 0xfd8b, SHIFTS, 'i32'),
  ...binary('v128', 0xfd8e, `${SATURATING} _ mul ${EXTREMES} _ avgr_u`),
  ...binary('v128', 0xfd9c, 'extmul_low_i8x16_s extmul_high_i8x16_s extmul_low_i8x16_u extmul_high_i8x16_u'),
};

export const i32x4 = {
  ...unary('i32', 0xfd11, 'splat'),
  ...extracts(0xfd1b, 'extract_lane'),
  replace_lane: replace('i32', 0xfd1c),
  ...binary('v128', 0xfd37, INTEGER_COMPARISONS),
  ...unary('v128', 0xfd7e, 'extadd_pairwise_i16x8_s extadd_pairwise_i16x8_u'),
  ...unary('v128', 0xfda0, 'abs neg _ all_true bitmask'),
  ...unary('v128', 0xfda7, 'extend_low_i16x8_s extend_high_i16x8_s extend_low_i16x8_u extend_high_i16x8_u'),
  ...binary('v128', 0xfdab, SHIFTS, 'i32'),
  ...binary('v128', 0xfdae, `add _ _ sub _ _ _ mul ${EXTREMES} dot_i16x8_s`),
  ...binary('v128', 0xfdbc, 'extmul_low_i16x8_s extmul_high_i16x8_s extmul_low_i16x8_u extmul_high_i16x8_u'),
  ...unary('v128', 0xfdf8, 'trunc_sat_f32x4_s trunc_sat_f32x4_u _ _ trunc_sat_f64x2_s_zero trunc_sat_f64x2_u_zero'),
};

export const i64x2 = {
  ...unary('i64', 0xfd12, 'splat'),
  ...extracts(0xfd1d, 'extract_lane'),
  replace_lane: replace('i64', 0xfd1e),
  ...unary('v128', 0xfdc0, 'abs neg _ all_true bitmask'),
  ...unary('v128', 0xfdc7, 'extend_low_i32x4_s extend_high_i32x4_s extend_low_i32x4_u extend_high_i32x4_u'),
  ...binary('v128', 0xfdcb, SHIFTS, 'i32'),
  ...binary('v128', 0xfdce, 'add _ _ sub _ _ _ mul eq ne lt_s gt_s le_s ge_s'),
  ...binary('v128', 0xfddc, 'extmul_low_i32x4_s extmul_high_i32x4_s extmul_low_i32x4_u extmul_high_i32x4_u'),
};

export const f32x4 = {
  ...unary('f32', 0xfd13, 'splat'),
  ...extracts(0xfd1f, 'extract_lane'),
  replace_lane: replace('f32', 0xfd20),
  ...binary('v128', 0xfd41, FLOAT_COMPARISONS),
  ...unary('v128', 0xfd5e, 'demote_f64x2_zero'),
  ...unary('v128', 0xfd67, 'ceil floor trunc nearest'),
  ...unary('v128', 0xfde0, 'abs neg _ sqrt'),
  ...binary('v128', 0xfde4, FLOAT_ARITHMETIC),
  ...unary('v128', 0xfdfa, 'convert_i32x4_s convert_i32x4_u'),
};

export const f64x2 = {
  ...unary('f64', 0xfd14, 'splat'),
  ...extracts(0xfd21, 'extract_lane'),
  replace_lane: replace('f64', 0xfd22),
  ...binary('v128', 0xfd47, FLOAT_COMPARISONS),
  ...unary('v128', 0xfd5f, 'promote_low_f32x4'),
  ...unary('v128', 0xfdec, 'abs neg _ sqrt'),
  ...binary('v128', 0xfdf0, FLOAT_ARITHMETIC),
  ...unary('v128', 0xfdfe, 'convert_low_i32x4_s convert_low_i32x4_u'),
};
