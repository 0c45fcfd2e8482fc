/** Which density matrices a dmrg.conf asks for. */
import type { Quantity } from "../../../algorithms/observables/table.js";
import { PDM_NAMES, type Particles } from "../../../io/block/names.js";
import { type Conf, wholeWithin } from "./conf.js";

/** Between two roots, or of one. */
export interface WantedDensity {
  readonly particles: Particles;
  readonly bra: number;
  readonly ket: number;
}

export interface DensityRequests {
  /** No bra is above its ket, since the other order is the adjoint. */
  readonly wanted: readonly WantedDensity[];
  /** Whether the 2-RDM is also wanted over spin orbitals. */
  readonly bySpin: boolean;
  /** The line of a keyword such as `restart_twopdm`, which measures the saved state and makes no sweeps. */
  readonly onlyMeasuring: number | undefined;
}

export function densityRequestsOf(conf: Conf, roots: number): DensityRequests {
  const all = [...Array(roots).keys()];
  const specific = specificPair(conf, roots);
  const wanted: WantedDensity[] = [];
  let onlyMeasuring: number | undefined;
  for (const particles of [1, 2, 3] as const) {
    const name = PDM_NAMES[particles];
    const [own, between] = [name, `tran_${name}` as const].map((keyword) => {
      onlyMeasuring ??= conf.get(`restart_${keyword}`)?.line;
      return conf.has(keyword) || conf.has(`restart_${keyword}`);
    });
    if (!own && !between) continue;
    const pairs = all.flatMap((ket) => (between ? all.slice(0, ket + 1) : [ket]).map((bra) => ({ bra, ket })));
    wanted.push(...(specific ? [specific] : pairs).map((pair) => ({ particles, ...pair })));
  }
  const spinOrbitals = conf.get("store_spinpdm");
  if (spinOrbitals && wanted.some(({ particles }) => particles === 3)) {
    const cause = `\`${spinOrbitals.name}\` cannot be honoured for three particles.`;
    throw spinOrbitals.refusal(cause, "Remove it, and use the matrix that is summed over spins.");
  }
  if (wanted.length === 0) conf.noteWithoutEffect(conf.get("specificpdm"), "no density matrix is asked for");
  return { wanted, bySpin: conf.has("store_spinpdm") || conf.has("nonspinadapted"), onlyMeasuring };
}

function specificPair(conf: Conf, roots: number): Omit<WantedDensity, "particles"> | undefined {
  const statement = conf.get("specificpdm");
  if (statement === undefined) return undefined;
  const pair = statement.values.flatMap((value) => wholeWithin(value, 0, roots - 1) ?? []);
  if (pair.length !== statement.values.length || ![1, 2].includes(pair.length))
    throw statement.misuse(`one or two roots, from 0 to ${roots - 1}`);
  return { bra: Math.min(...pair), ket: Math.max(...pair) };
}

/** The words under `measure` that give the matrices of one and two particles. */
export function quantitiesOf(wanted: readonly WantedDensity[]): Quantity[] {
  const quantities = wanted.flatMap(({ particles, bra, ket }): Quantity[] =>
    particles === 3 ? [] : [bra === ket ? `rdm${particles}` : `transition_rdm${particles}`],
  );
  return [...new Set(quantities)];
}
