/**
 * Operators on the bond that has the centre. Its two sites, the centre and the surface's tensors on the sites' other bonds
 * are all that does not cancel. A gate is applied by fitting these five to its image one after another, each with the others
 * fixed (Evenbly and Vidal, Phys. Rev. B 79, 144108).
 */
import type { DenseGate } from "../../operators/lattice/bond-hamiltonian.js";
import { fillRandom, seededRandom } from "../../solvers/random.js";
import { contract, permuted } from "../../tensor/dense-contraction.js";
import { polarFactor, spanningColumns } from "../../tensor/dense-factors.js";
import { DenseTensor, withTemporaries } from "../../tensor/dense-tensor.js";
import type { IsometricState } from "./state.js";

/** The fit ends when a round gains less than this share of what it misses. A tenth of that doubles the time and changes no energy. */
const [MOST_ROUNDS, LEAST_GAIN] = [20, 0.1];
/** A direction that is new takes so many rounds to show a gain. They are granted while the fit misses this share of what it did at first. */
const [SLOW_ROUNDS, SLOW_SHARE] = [3, 0.1];
/** A fit that misses less of the weight is exact within its round-off. */
const EXACT = 1e-13;

/**
 * One of the two sites, as site[outer, s, e, a] with `a` on the centre's bond, and the surface's tensor on its other bond
 * e, as link[outer, e, x] with x leading to the centre. Together they are an isometry onto (x, a).
 */
interface Arm {
  readonly site: DenseTensor;
  /** Undefined if the site has no other bond. Then x passes unchanged. */
  readonly link: DenseTensor | undefined;
}

/** The arms above and below the centre, the centre as [x, a, b, y] between them, and the way back into the state. */
function openBond(state: IsometricState) {
  const { center: bond, surface, sites } = state;
  const [left, right] = state.lattice.gaps[state.gap][bond];
  // The other bonds of the two sites lie on opposite sides of this one.
  const isLeftAbove = left.right[0] < bond || right.left[right.left.length - 1] > bond;
  const ends = [
    { site: left.site, bonds: left.right, isLeft: true },
    { site: right.site, bonds: right.left, isLeft: false },
  ];
  const layouts = (isLeftAbove ? ends : ends.toReversed()).map(({ site, bonds, isLeft }, below) => {
    const other = bonds.find((each) => each !== bond);
    const siteLegs = bonds[0] === bond ? "opsae" : "opsea";
    const linkLegs = (below ? "x" : "u") + (isLeft ? "ev" : "ve") + (below ? "u" : "x");
    const tensor = permuted(`${siteLegs}->opsea`, sites[site]);
    const link = other === undefined ? undefined : permuted(`${linkLegs}->uvex`, surface[other]);
    const arm: Arm = {
      site: tensor.reshaped(-1, ...tensor.shape.slice(2)),
      link: link?.reshaped(-1, ...link.shape.slice(2)),
    };
    const close = (fitted: Arm): void => {
      sites[site] = permuted(`opsea->${siteLegs}`, fitted.site.reshaped(...tensor.shape)).kept();
      if (other !== undefined && link && fitted.link)
        surface[other] = permuted(`uvex->${linkLegs}`, fitted.link.reshaped(...link.shape)).kept();
    };
    return { arm, close };
  });
  const turn = (center: DenseTensor): DenseTensor => (isLeftAbove ? center : permuted("xaby->xbay", center));
  const close = (arms: readonly Arm[], center: DenseTensor): void => {
    layouts.forEach((layout, i) => layout.close(arms[i]));
    surface[bond] = turn(center).kept();
  };
  return { arms: layouts.map(({ arm }) => arm), center: turn(surface[bond]), isLeftAbove, close };
}

/** ⟨bra|ket⟩ of two links, as [e, E, x, X]. Here and below, capital letters belong to the bra. */
function linkOverlap(bra: Arm, ket: Arm, size: number): DenseTensor {
  if (bra.link && ket.link) return contract("uex,uEX*->eExX", ket.link, bra.link);
  return DenseTensor.identity(size, ket.site.complex).reshaped(1, 1, size, size);
}

/** The density matrix of the centre's bond, as [s, t, S, T] with s and t the ket's states of the left and the right site. */
export function bondDensity(state: IsometricState): DenseTensor {
  return withTemporaries(() => {
    const { arms, center, isLeftAbove } = openBond(state);
    const [upper, lower] = arms.map((arm, i) => {
      const sites = contract("osea,oSEA*->sSaAeE", arm.site, arm.site);
      return contract("sSaAeE,eExX->sSXAxa", sites, linkOverlap(arm, arm, center.shape[3 * i]));
    });
    const above = contract("sSXAxa,xaby->sSXAby", upper, center);
    const below = contract("tTYByb,XABY*->tTXAby", lower, center);
    return contract(`sSXAby,tTXAby->${isLeftAbove ? "stST" : "tsTS"}`, above, below).kept();
  });
}

/** Applies a gate to the centre's bond. Gives the norm of its image, and the share of the squared norm that the fit misses. */
export function applyGate(state: IsometricState, gate: DenseGate): { norm: number; lostWeight: number } {
  return withTemporaries(() => {
    const total = gate.square ? bondDensity(state).overlap(gate.square)[0] : 1;
    const { arms: old, center, isLeftAbove, close } = openBond(state);
    const factors = isLeftAbove ? gate.factors : gate.factors.toReversed();
    // The gate's factors go into the old sites. The lower arm sees the centre upside down.
    const images = old.map(({ site }, i) => contract("kSs,osea->oSkae", factors[i], site));
    const centers = [center, permuted("xaby->ybax", center)];
    const arms = [...old];
    const links = old.map((arm, i) => linkOverlap(arm, arm, centers[i].shape[0]));
    const sitesOf = (i: number): DenseTensor => contract("oSkae,oSEA*->kAaeE", images[i], arms[i].site);
    const overlapOf = (i: number): DenseTensor => contract("kAaeE,eExX->XAkxa", sitesOf(i), links[i]);
    /** The old centre, with one arm's legs taken to the new basis. */
    const halfOf = (i: number): DenseTensor => contract("XAkxa,xaby->XAkyb", overlapOf(i), centers[i]);

    let half = halfOf(1);
    /** The best centre for the arms as they are, as seen from the arm that `half` lacks. */
    let fitted = contract("XAkxa,YBkxa->XABY", overlapOf(0), half);
    let lost = 1 - fitted.squaredNorm / total;
    const [unfitted, random] = [lost, seededRandom(state.center)];
    /** Directions that have no weight become random. In a symmetric state they could else be orthogonal to all that the gate makes. */
    const withNoise = (tensor: DenseTensor): DenseTensor =>
      tensor.plus(tensor.withData(fillRandom(DenseTensor.empty(tensor.shape, tensor.complex).data, random)), EXACT);
    for (let round = 0; round < MOST_ROUNDS && lost > EXACT; round++) {
      for (const i of [0, 1]) {
        const { site, link } = old[i];
        const environment = contract("YBkxa,XABY*->kAaxX", half, fitted);
        const ofSites = contract("kAaxX,eExX->kaeEA", environment, links[i]);
        const wanted = contract("oSkae,kaeEA->oSEA", images[i], ofSites);
        const shape = [site.shape[0] * site.shape[1], -1];
        const next = polarFactor(withNoise(wanted).reshaped(...shape)).reshaped(...site.shape);
        arms[i] = { ...arms[i], site: next };
        if (link) {
          const ofLinks = contract("kAaeE,kAaxX->exEX", sitesOf(i), environment);
          const image = contract("uex,exEX->uEX", link, ofLinks);
          // Any basis of the best subspace serves, since the centre is fitted next.
          arms[i] = {
            site: next,
            link: spanningColumns(withNoise(image).reshaped(-1, link.shape[2])).reshaped(...link.shape),
          };
          links[i] = linkOverlap(arms[i], old[i], 0);
        }
        half = halfOf(i);
        fitted = contract("XAkxa,YBkxa->XABY", overlapOf(1 - i), half);
      }
      const before = lost;
      lost = 1 - fitted.squaredNorm / total;
      if (before - lost < LEAST_GAIN * lost && (round >= SLOW_ROUNDS || lost < SLOW_SHARE * unfitted)) break;
    }
    close(arms, fitted.scaled(fitted.squaredNorm ** -0.5));
    return { norm: Math.sqrt(total), lostWeight: Math.max(0, lost) };
  });
}
