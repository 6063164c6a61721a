import { invalidValue } from './node-errors';

const BITS = new Map([
  ['resolveBeneath', 1],
  ['funlinkat', 2],
]);

function parse(setting: string): number {
  let bits = 0;
  for (const name of setting.match(/[^,\s]+/g) ?? []) {
    const bit = BITS.get(name);
    if (bit === undefined) {
      const reason = "must list only 'resolveBeneath' and 'funlinkat'";
      throw invalidValue('process.env.UNLINKAT_EMULATE', reason, setting);
    }
    bits |= bit;
  }
  return bits;
}

/** The emulations that `UNLINKAT_EMULATE` forces, as the addon takes them. */
export const emulation = parse(process.env.UNLINKAT_EMULATE ?? '');
