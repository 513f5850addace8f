import { UserError } from '../base/user-error.ts';

/** `name[:count[:unitmask[:kernel[:user]]]]` as typed, before any catalogue has seen it. */
export interface EventSpec {
  readonly text: string;
  readonly name: string;
  readonly count?: number;
  /** A number or a mask's name. Absent means the event's default, and so does a typed 0. */
  readonly unitMask?: number | string;
  readonly kernel?: boolean;
  readonly user?: boolean;
}

const SAMPLING_FORM = 'name:count[:unitmask[:kernel[:user]]]';
const COUNTING_FORM = 'name[:unitmask[:kernel[:user]]]';

export function parseEventSpec(text: string): EventSpec {
  const [name, count, ...rest] = fieldsOf(text, 5, SAMPLING_FORM);
  if (count && !(/^\d+$/.test(count) && Number(count) > 0 && Number.isSafeInteger(Number(count)))) {
    throw new UserError(
      `the count in event '${text}' must be a whole number of events between samples; write ${SAMPLING_FORM}`,
    );
  }
  return { text, name, count: count ? Number(count) : undefined, ...parseModifiers(text, rest, SAMPLING_FORM) };
}

/** ocount's form, which has no count. */
export function parseCountedEventSpec(text: string): EventSpec {
  const [name, ...rest] = fieldsOf(text, 4, COUNTING_FORM);
  return { text, name, ...parseModifiers(text, rest, COUNTING_FORM) };
}

function fieldsOf(text: string, most: number, form: string): string[] {
  const fields = text.split(':').map((field) => field.trim());
  if (!fields[0] || fields.length > most) throw new UserError(`cannot read event '${text}'; write ${form}`);
  return fields;
}

function parseModifiers(
  text: string,
  [mask, kernelField, userField]: readonly (string | undefined)[],
  form: string,
): Pick<EventSpec, 'unitMask' | 'kernel' | 'user'> {
  const flag = (field: string | undefined): boolean | undefined => {
    if (!field) return undefined;
    if (field === '0' || field === '1') return field === '1';
    throw new UserError(`kernel and user in event '${text}' must be 0 or 1; write ${form}`);
  };
  const kernel = flag(kernelField);
  const user = flag(userField);
  if (kernel === false && user === false) {
    throw new UserError(`event '${text}' would count nothing; set kernel or user to 1`);
  }
  const unitMask = mask && /^(\d+|0x[\da-f]+)$/i.test(mask) ? Number(mask) : mask;
  return { unitMask: unitMask || undefined, kernel, user };
}
