/** Counts the states that have given electrons, spin and irrep. */

export const IRREP_COUNT = 8;

/** The irreps that hold a state with this many electrons and this spin (2S if spin-adapted, else 2Sz), ascending. */
export function possibleIrreps(...sector: Parameters<typeof statesByIrrep>): number[] {
  return statesByIrrep(...sector).flatMap((count, irrep) => (count > 0n ? [irrep] : []));
}

/** The number of spin multiplets if spin-adapted, else of determinants. It is rounded above 2^53. */
export function countStates(
  irreps: ArrayLike<number>,
  electrons: number,
  twiceSpin: number,
  irrep: number,
  spinAdapted: boolean,
): number {
  return Number(statesByIrrep(irreps, electrons, twiceSpin, spinAdapted)[irrep] ?? 0n);
}

/** Multiplets of spin S are the determinants with Sz = S less those with Sz = S + 1; big integers keep that exact. */
function statesByIrrep(irreps: ArrayLike<number>, electrons: number, twiceSpin: number, spinAdapted: boolean) {
  if (spinAdapted && twiceSpin < 0) return [];
  const strings = stringCounts(irreps);
  const determinants = (twiceSz: number, irrep: number): bigint => {
    const alpha = strings[(electrons + twiceSz) / 2];
    const beta = strings[(electrons - twiceSz) / 2];
    return alpha && beta ? alpha.reduce((sum, count, alphaIrrep) => sum + count * beta[alphaIrrep ^ irrep], 0n) : 0n;
  };
  return Array.from(
    { length: IRREP_COUNT },
    (_, irrep) => determinants(twiceSpin, irrep) - (spinAdapted ? determinants(twiceSpin + 2, irrep) : 0n),
  );
}

/** counts[n][irrep]: the ways to place n electrons of one spin. */
function stringCounts(irreps: ArrayLike<number>): bigint[][] {
  const counts = Array.from({ length: irreps.length + 1 }, () => new Array<bigint>(IRREP_COUNT).fill(0n));
  counts[0][0] = 1n;
  for (let p = 0; p < irreps.length; p++) {
    for (let n = p + 1; n > 0; n--) {
      for (let irrep = 0; irrep < IRREP_COUNT; irrep++) counts[n][irrep] += counts[n - 1][irrep ^ irreps[p]];
    }
  }
  return counts;
}
