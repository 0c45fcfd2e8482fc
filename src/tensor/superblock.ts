/** The space of a window's wavefunction and the terms of an operator on it, from which its products and diagonal are planned. */
import { VACUUM } from "../symmetry/sector.js";
import type { MatrixLayout } from "./block-matrix.js";
import { Couplings, type FactorTable } from "./couplings.js";
import type { FusedSpace } from "./fused-space.js";
import { type EnlargedStack, type OperatorLayout, OperatorLayouts } from "./operator-stack.js";
import { type Routes, SubBlocks } from "./sub-blocks.js";

/** The space of a local wavefunction: two enlarged blocks coupled to the vacuum, as rows and columns. */
export interface Superblock {
  readonly rows: FusedSpace;
  readonly columns: FusedSpace;
  readonly layout: MatrixLayout;
  /** Whether the rows are the left block. Fermion signs and spin phases depend on the order. */
  readonly rowsFirst: boolean;
}

/** Σ_w [rows_w ⊗ columns_w]_0, and with `plusAdjoint` its adjoint as well. */
export interface PairTerm {
  readonly rows: EnlargedStack;
  readonly columns: EnlargedStack;
  readonly plusAdjoint: boolean;
}

/** A pair term or its adjoint, ready for planning. */
export class RoutedTerm {
  readonly count: number;
  /** About the share of an enlarged block's elements that its operators have. */
  readonly filling: number;
  /** Whether its adjoint is a term too. */
  readonly isPaired: boolean;
  /** Which row sectors it connects. */
  readonly blocks: OperatorLayout;
  readonly rowRoutes: Routes;
  readonly columnRoutes: Routes;
  readonly factors: FactorTable;

  /** The adjoint of a pair term is the transpose of its map on coefficients, since the basis is orthonormal. */
  constructor(
    { rows, columns, plusAdjoint }: PairTerm,
    readonly transposed: boolean,
    { rowsFirst }: Superblock,
    layouts: OperatorLayouts,
    subBlocks: readonly [rows: SubBlocks, columns: SubBlocks],
  ) {
    const { symmetry } = layouts.bra;
    const first = rowsFirst ? rows : columns;
    const second = rowsFirst ? columns : rows;
    this.count = rows.count;
    this.isPaired = plusAdjoint;
    this.blocks = layouts.of(transposed ? symmetry.conjugate(rows.charge) : rows.charge);
    this.rowRoutes = subBlocks[0].routesOf(rows, transposed);
    this.columnRoutes = subBlocks[1].routesOf(columns, transposed);
    this.filling = (fillingOf(this.rowRoutes) + fillingOf(this.columnRoutes)) / 2;
    this.factors = Couplings.of(symmetry).table(first.charge, second.charge, VACUUM, false);
  }
}

function fillingOf(routes: Routes): number {
  return routes.reduce((sum, { length }) => sum + length, 0) / routes.length ** 2;
}

/** By row sector: the vertex at which the two blocks couple to the vacuum. */
function verticesOf({ layout: { rows }, rowsFirst }: Superblock): Int32Array {
  const couplings = Couplings.of(rows.symmetry);
  return rows.sectors.map((sector) => {
    const other = rows.symmetry.conjugate(sector);
    return rowsFirst ? couplings.vertex(sector, other, VACUUM) : couplings.vertex(other, sector, VACUUM);
  });
}

/** Σ_w L_w ψ R_wᵀ from the ket's superblock to the bra's, with each adjoint as a term of its own. */
export class RoutedOperator {
  readonly terms: RoutedTerm[] = [];
  readonly rowSubBlocks: SubBlocks;
  readonly columnSubBlocks: SubBlocks;
  private readonly braVertices: Int32Array;
  private readonly ketVertices: Int32Array;

  constructor(
    pairTerms: readonly PairTerm[],
    readonly bra: Superblock,
    readonly ket: Superblock,
  ) {
    const layouts = new OperatorLayouts(bra.rows.space, ket.rows.space);
    const subBlocks = [new SubBlocks(bra.rows, ket.rows), new SubBlocks(bra.columns, ket.columns)] as const;
    for (const pairTerm of pairTerms) {
      this.terms.push(new RoutedTerm(pairTerm, false, ket, layouts, subBlocks));
      if (pairTerm.plusAdjoint) this.terms.push(new RoutedTerm(pairTerm, true, ket, layouts, subBlocks));
    }
    [this.rowSubBlocks, this.columnSubBlocks] = subBlocks;
    [this.braVertices, this.ketVertices] = [verticesOf(bra), verticesOf(ket)];
  }

  /** Finds the sub-blocks of both sides by which a term leads from one block of ψ to one of σ. Says whether there are any. */
  collect({ rowRoutes, columnRoutes }: RoutedTerm, to: number, from: number): boolean {
    return (
      this.rowSubBlocks.collect(rowRoutes, to, from) &&
      this.columnSubBlocks.collect(columnRoutes, this.bra.layout.columnOf[to], this.ket.layout.columnOf[from])
    );
  }

  /** Of coupling the two sides of a term to a scalar. */
  factor({ factors, transposed }: RoutedTerm, to: number, from: number): number {
    const bra = this.braVertices[to];
    const ket = this.ketVertices[from];
    return factors.between(transposed ? ket : bra, transposed ? bra : ket);
  }
}
