/**
 * Zero, as the first value of a field that will outgrow 32 bits, as nanoseconds do after two seconds. V8 would take a
 * plain 0 to mean small integers, and at the first large value would have to compile again all code that uses the field.
 */
export const WIDE_ZERO = -0;
