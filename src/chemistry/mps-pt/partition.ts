/** The two ways in which MPS-PT splits the Hamiltonian: Epstein and Nesbet's, and Dyall's, which is the usual one. */
import { Integrals, symmetricIntegrals } from "../../integrals/integrals.js";
import { diagonalMpo, sumOfMpos } from "../../operators/algebra.js";
import { complementaryMpo } from "../../operators/complementary/hamiltonian.js";
import type { Mpo } from "../../operators/mpo.js";
import { Mps } from "../../states/mps.js";
import type { SavedState } from "../../states/saved-state.js";
import { restoreState } from "../../states/saving.js";
import { turnedTo } from "../../states/site-tensor.js";
import { particlesOf, type Sector } from "../../symmetry/sector.js";
import { BlockMatrix } from "../../tensor/block-matrix.js";
import { between, closedShell } from "../basis/basis.js";
import { type DyallOrbitals, exchangeIntegrals } from "../perturbation/orbitals.js";
import { type ClassName, holeCount, particleCount, type Reference } from "../perturbation/types.js";

/** H = H0 + V on one chain, with ⟨ψ0|V|ψ0⟩ = 0. */
export interface Partition {
  readonly reference: Mps;
  /** H0 − E0 is `zeroth` less `shift`. */
  readonly zeroth: Mpo;
  readonly shift: number;
  /** Gives Q V ψ0 when applied to ψ0, or with `projects`, that and some multiple of ψ0. */
  readonly source: Mpo;
  readonly projects: boolean;
  /** All of V, for the third order. */
  perturbation(): { readonly mpo: Mpo; readonly constant: number };
  /** The part of a state that lies in one class, as an MPS that is not canonical. */
  readonly partIn?: (state: Mps, name: ClassName) => Mps;
}

/**
 * H0 = P E0 P + Q H_d Q inside the active space, where H_d is the singlet part of H's diagonal in determinants and E0
 * the reference's energy (Li and Chan 2017, Appendix 1). H_d has the Coulomb integrals, and each exchange term
 * −K (n_p n_q / 2 + 2 Sz_p Sz_q) with S_p·S_q / 3 in place of Sz_p Sz_q.
 */
export function epsteinNesbetPartition({ integrals, state, energy }: Reference): Partition {
  const reference = restoreState(state);
  const { symmetry } = reference.chain;
  const diagonal = (sign: number): Mpo => {
    const exchange = (p: number, q: number): number => (p === q ? 0 : integrals.two(0, 0, p, q, p, q) / 3);
    const two = (p: number, q: number, r: number, s: number): number =>
      p === q && r === s ? integrals.two(0, 0, p, p, r, r) - exchange(p, r) : p === r && q === s ? exchange(p, q) : 0;
    const one = (p: number, q: number): number => (p === q ? sign * integrals.one(0, p, p) : 0);
    const signed = symmetricIntegrals(integrals.irreps, 0, one, (...pqrs) => sign * two(...pqrs));
    const mpo = complementaryMpo(signed, symmetry);
    // With real orbitals, the exchange integrals also move pairs, which is not diagonal.
    const isNeutral = (bond: number, sector: number): boolean => particlesOf(mpo.bonds[bond][sector].charge) === 0;
    const mpoBlocks = mpo.mpoBlocks.map((all, site) =>
      all.filter(({ left, right }) => isNeutral(site, left.mpoSector) && isNeutral(site + 1, right.mpoSector)),
    );
    return { ...mpo, mpoBlocks };
  };
  const source = complementaryMpo(integrals, symmetry);
  return {
    reference,
    zeroth: diagonal(1),
    shift: energy - integrals.constant,
    source,
    projects: true,
    perturbation: () => ({ mpo: sumOfMpos(source, diagonal(-1)), constant: 0 }),
  };
}

/** In hartree: how far above E0 the active space's own states are lifted. */
const LIFT = 1;

/**
 * Dyall's H0 = Σ ε_i E_ii + Σ ε_a E_aa + H_active (J. Chem. Phys. 102, 4909). Its chain has the core orbitals first, then
 * the active ones, then the virtual ones.
 */
export function* dyallPartition(
  orbitals: DyallOrbitals,
  reference: Reference,
  order: 2 | 3,
): Generator<void, Partition> {
  const { core, active, coreFock } = orbitals;
  // A site's role is 0 in the core, 1 if active, 2 if virtual; `orbitalOf` gives its number among `orbitals`.
  const orbitalOf = orbitals.irreps.map((_, site) =>
    site < core ? active + site : site < core + active ? site - core : site,
  );
  const role = orbitalOf.map((_, site) => Number(site >= core) + Number(site >= core + active));
  const irreps = orbitalOf.map((orbital) => orbitals.irreps[orbital]);
  const all = yield* twoElectronIntegrals(orbitals, orbitalOf, irreps, order === 3 ? irreps.length : core + active);
  const state = restoreState(extended(reference.state, irreps, core));
  const { symmetry, sites } = state.chain;

  type Two = (p: number, q: number, r: number, s: number) => number;
  const mpoOf = (one: (p: number, q: number) => number, two: Two) =>
    complementaryMpo(symmetricIntegrals(irreps, 0, one, two), symmetry);
  const where = (wanted: (...sites: Parameters<Two>) => boolean): Two => {
    return (p, q, r, s) => (wanted(p, q, r, s) ? all.two(0, 0, p, q, r, s) : 0);
  };
  const isActive = (p: number, q: number, r = p, s = p): boolean =>
    role[p] === 1 && role[q] === 1 && role[r] === 1 && role[s] === 1;
  const zerothOne = (p: number, q: number): number =>
    isActive(p, q) ? coreFock.at(orbitalOf[p], orbitalOf[q]) : p === q ? orbitals.energies[orbitalOf[p]] : 0;
  const filled = 2 * orbitals.energies.slice(active, active + core).reduce((sum, energy) => sum + energy, 0);

  // Q V ψ0 has no part with a full core and empty virtual orbitals, but truncation can make one. Unlifted, it could be
  // ψ0 itself or a lower root, and the functional would have no minimum.
  const lift = (site: number, sector: Sector): number =>
    (site === 0 ? LIFT + reference.excitation : 1) * Number(role[site] === 1 || particlesOf(sector) === 2 - role[site]);

  // Only charge distributions that excite can act on ψ0. Of the rest, the core's field goes into the one-electron
  // part, less the exchange that the distributions which stay bring along.
  const excites = (p: number, q: number): boolean => role[p] !== role[q] || role[p] === 1;
  const acting = where((p, q, r, s) => excites(p, q) && excites(r, s) && !isActive(p, q, r, s));
  const actingOne = (p: number, q: number): number => {
    let sum = role[p] === role[q] ? 0 : coreFock.at(orbitalOf[p], orbitalOf[q]);
    for (let i = 0; i < core; i++) sum += acting(p, i, i, q);
    return role[p] === 2 && role[q] === 2 ? 0 : sum;
  };
  return {
    reference: state,
    zeroth: sumOfMpos(mpoOf(zerothOne, where(isActive)), diagonalMpo(symmetry, sites, lift)),
    shift: reference.energy - orbitals.coreEnergy + filled,
    source: mpoOf(actingOne, acting),
    projects: false,
    perturbation() {
      const frozen = closedShell(orbitals.basis, orbitals.frozen);
      const bare = between(orbitals.rows, frozen.fock);
      const one = (p: number, q: number): number => bare.at(orbitalOf[p], orbitalOf[q]) - zerothOne(p, q);
      const two = where((...pqrs) => !isActive(...pqrs));
      return { mpo: mpoOf(one, two), constant: frozen.energy - orbitals.coreEnergy + filled };
    },
    partIn: (whole, name) => partIn(whole, name, core, active),
  };
}

/** By sites: the integrals that have one of the first `count` orbitals in each charge distribution. */
function* twoElectronIntegrals(orbitals: DyallOrbitals, orbitalOf: number[], irreps: number[], count: number) {
  const integrals = new Integrals(irreps, true);
  const siteOf = orbitalOf.map((_, orbital) => orbitalOf.indexOf(orbital));
  for (const exchange of exchangeIntegrals(orbitals, count)) {
    exchange?.forEach((matrix, l) => {
      const [first, second] = [siteOf[l], siteOf[exchange.length - 1]];
      for (let r = 0; r < matrix.rows; r++) {
        for (let s = 0; s < matrix.rows; s++)
          integrals.setTwo(0, 0, siteOf[r], first, second, siteOf[s], matrix.at(r, s));
      }
    });
    yield;
  }
  return integrals;
}

/** The same state with full sites before it and empty ones after it. */
function extended(state: SavedState, siteIrreps: readonly number[], core: number): SavedState {
  const { electrons, twiceSpin, irrep, bonds, tensors } = state;
  const [before, after] = [core, siteIrreps.length - core - tensors.length].map((length) => Array.from({ length }));
  const unit = (): Float64Array => Float64Array.of(1);
  return {
    ...state,
    electrons: electrons + 2 * core,
    order: [...siteIrreps.keys()],
    siteIrreps,
    center: state.center + core,
    bonds: [
      ...before.map((_, site) => Int32Array.of(electrons + 2 * (core - site), twiceSpin, irrep, 1)),
      ...bonds,
      ...after.map(() => bonds[tensors.length]),
    ],
    tensors: [...before.map(unit), ...tensors, ...after.map(unit)],
  };
}

/** Keeps one class of a state. The numbers of holes and of particles are labels of the bonds on the two sides of the active space. */
function partIn(whole: Mps, name: ClassName, core: number, active: number): Mps {
  const { chain } = whole;
  const last = chain.length - 1;
  const state = whole.rootCenteredAt(0, last);
  const tensors = chain.sites.map((_, site) => turnedTo("left", state.tensor(site)));
  const keep = (bond: number, electronsAfter: number): void => {
    const { matrix } = tensors[Math.max(0, bond - 1)];
    const masked = new BlockMatrix(matrix.layout, matrix.data.slice());
    matrix.rows.sectors.forEach((sector, row) => {
      const found = bond === 0 ? particlesOf(chain.target) : -particlesOf(sector);
      if (found !== electronsAfter) masked.block(row).fill(0);
    });
    tensors[Math.max(0, bond - 1)] = { ...tensors[Math.max(0, bond - 1)], matrix: masked };
  };
  keep(core, particlesOf(chain.target) - 2 * core + holeCount(name));
  keep(core + active, particleCount(name));
  return new Mps(chain, tensors, last, [tensors[last]]);
}
