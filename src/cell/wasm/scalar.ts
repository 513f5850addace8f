/** The scalar operations of WebAssembly, under the names that its specification gives them. */
import { type Code, type Operand, plain, typed } from './code.ts';
import { binary, loads, stores, unary } from './opcodes.ts';

const INTEGER_COMPARISONS = 'eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u';
const INTEGER_ARITHMETIC = 'add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr';
const FLOAT_COMPARISONS = 'eq ne lt gt le ge';
const FLOAT_FUNCTIONS = 'abs neg ceil floor trunc nearest sqrt';
const FLOAT_ARITHMETIC = 'add sub mul div min max copysign';

export const i32 = {
  const: (value: number): Code => typed('i32', value),
  ...loads(0x28, 'load _ _ _ load8_s load8_u load16_s load16_u'),
  ...stores('i32', 0x36, 'store _ _ _ store8 store16'),
  ...unary('i32', 0x45, 'eqz'),
  ...binary('i32', 0x46, INTEGER_COMPARISONS),
  ...unary('i32', 0x67, 'clz ctz popcnt'),
  ...binary('i32', 0x6a, INTEGER_ARITHMETIC),
  ...unary('i64', 0xa7, 'wrap_i64'),
  ...unary('f32', 0xbc, 'reinterpret_f32'),
  ...unary('i32', 0xc0, 'extend8_s extend16_s'),
  ...unary('f32', 0xfc00, 'trunc_sat_f32_s trunc_sat_f32_u'),
  ...unary('f64', 0xfc02, 'trunc_sat_f64_s trunc_sat_f64_u'),
};

export const i64 = {
  const: (value: number | bigint): Code => typed('i64', value),
  ...loads(0x29, 'load'),
  ...loads(0x30, 'load8_s load8_u load16_s load16_u load32_s load32_u'),
  ...stores('i64', 0x37, 'store _ _ _ _ store8 store16 store32'),
  ...unary('i64', 0x50, 'eqz'),
  ...binary('i64', 0x51, INTEGER_COMPARISONS),
  ...unary('i64', 0x79, 'clz ctz popcnt'),
  ...binary('i64', 0x7c, INTEGER_ARITHMETIC),
  ...unary('i32', 0xac, 'extend_i32_s extend_i32_u'),
  ...unary('f64', 0xbd, 'reinterpret_f64'),
  ...unary('i64', 0xc2, 'extend8_s extend16_s extend32_s'),
  ...unary('f32', 0xfc04, 'trunc_sat_f32_s trunc_sat_f32_u'),
  ...unary('f64', 0xfc06, 'trunc_sat_f64_s trunc_sat_f64_u'),
};

export const f32 = {
  const: (value: number): Code => typed('f32', value),
  ...loads(0x2a, 'load'),
  ...stores('f32', 0x38, 'store'),
  ...binary('f32', 0x5b, FLOAT_COMPARISONS),
  ...unary('f32', 0x8b, FLOAT_FUNCTIONS),
  ...binary('f32', 0x92, FLOAT_ARITHMETIC),
  ...unary('i32', 0xb2, 'convert_i32_s convert_i32_u'),
  ...unary('i64', 0xb4, 'convert_i64_s convert_i64_u'),
  ...unary('f64', 0xb6, 'demote_f64'),
  ...unary('i32', 0xbe, 'reinterpret_i32'),
};

export const f64 = {
  const: (value: number): Code => typed('f64', value),
  ...loads(0x2b, 'load'),
  ...stores('f64', 0x39, 'store'),
  ...binary('f64', 0x61, FLOAT_COMPARISONS),
  ...unary('f64', 0x99, FLOAT_FUNCTIONS),
  ...binary('f64', 0xa0, FLOAT_ARITHMETIC),
  ...unary('i32', 0xb7, 'convert_i32_s convert_i32_u'),
  ...unary('i64', 0xb9, 'convert_i64_s convert_i64_u'),
  ...unary('f32', 0xbb, 'promote_f32'),
  ...unary('i64', 0xbf, 'reinterpret_i64'),
};

export function memoryFill(address: Operand, byte: Operand, length: Operand): Code {
  return plain([typed('i32', address), typed('i32', byte), typed('i32', length)], [0xfc, 0x0b, 0]);
}
