/** A lattice model that repeats for ever along the chain, and the MPO of a unit cell of it. */
import { particlesOf, type Sector, twiceSpinOf } from "../../symmetry/sector.js";
import { wrapped } from "../../symmetry/symmetries.js";
import type { Symmetry } from "../../symmetry/symmetry.js";
import type { Site } from "../../tensor/space.js";
import type { Side } from "../../tensor/topology.js";
import { identityMpo } from "../algebra.js";
import { type Mpo, singleBlock } from "../mpo.js";
import { chainCuts } from "../tree-operator.js";
import { Lattice } from "./local-space.js";
import { Model } from "./model.js";
import { latticeOperator } from "./network-operator.js";
import { constantOf, expandTerms, type Term } from "./operator-sum.js";

/** On every bond of a cell's MPO: the MPO sectors whose operator on a side is the unit, and that side's own Hamiltonian. */
export const UNIT: Readonly<Record<Side, number>> = { left: 0, right: 1 };
export const INSIDE: Readonly<Record<Side, number>> = { left: 1, right: 0 };

/** The charge that so many sites hold on average. */
export interface Filling {
  readonly sites: number;
  readonly charge: Sector;
}

export const modulo = (index: number, length: number): number => ((index % length) + length) % length;

/** So many items of an endless repetition. */
export function repeated<Item>(items: readonly Item[], length: number): Item[] {
  return Array.from({ length }, (_, index) => items[index % items.length]);
}

/** The terms of one period, moved on by whole periods wherever they fit into so many sites. */
export function termsWithin(terms: readonly Term[], period: number, length: number): Term[] {
  return Array.from({ length: Math.ceil(length / period) }, (_, copy) =>
    terms.map((term) => ({
      ...term,
      operators: term.operators.map(([site, operator]) => [site + copy * period, operator] as const),
    })),
  )
    .flat()
    .filter(({ operators }) => operators.every(([site]) => site < length));
}

/** How far apart the sites of a term lie at most. It is at least 1. */
export function rangeOf(terms: readonly Term[]): number {
  const spans = terms.map(({ operators }) => operators.map(([site]) => site));
  return spans.reduce((most, sites) => Math.max(most, Math.max(...sites) - Math.min(...sites)), 1);
}

export class PeriodicModel {
  readonly range: number;
  /** A stretch with open ends, and the first site of a period in it that feels neither end. */
  readonly sample: Model;
  readonly bulk: number;
  /** For each site. */
  readonly constant: number;
  private built: Mpo | undefined;

  /** `period` has the sites after which H repeats, and each term starts on one of them. A ring of a cylinder has `width` sites. */
  constructor(
    readonly period: Lattice,
    private readonly terms: readonly Term[],
    readonly width: number,
  ) {
    this.range = rangeOf(terms);
    this.bulk = period.length * Math.ceil((2 * this.range) / period.length);
    this.sample = this.stretch(2 * this.bulk + period.length);
    this.constant = constantOf(expandTerms(terms, this.sample.lattice)) / period.length;
  }

  /** The first sites, with the charges that they really have. */
  lattice(length: number): Lattice {
    const { spaces, symmetry, label } = this.period;
    const kinds = repeated(spaces, length).map(({ kind }) => kind);
    return new Lattice(kinds, symmetry, label, [...kinds.keys()]);
  }

  /** The open chain of the first sites. */
  stretch(length: number): Model {
    return new Model(this.lattice(length), termsWithin(this.terms, this.period.length, length));
  }

  /** Of one period, without the constant. Equal terms in an equal order cross its first bond and its last, so these have the same channels. */
  get mpo(): Mpo {
    if (this.built) return this.built;
    const { sample, bulk, period } = this;
    const operator = latticeOperator(sample.lattice, sample.products);
    const cuts = chainCuts(sample.lattice.length).slice(bulk, bulk + period.length + 1);
    const bonds = period.sites.map((_, site) => operator.mpoSectors(cuts[site]));
    const mpoBlocks = period.sites.map((_, site) => operator.mpoBlocks(bulk + site, cuts[site], cuts[site + 1]));
    return (this.built = { symmetry: period.symmetry, bonds: [...bonds, bonds[0]], mpoBlocks });
  }
}

/**
 * The sites after which a state repeats. Each site's labels are counted from its share of the filling, so that the labels
 * of the bonds repeat too. That is as if the site held particles that never move, so no operator changes.
 */
export class UnitCell {
  readonly symmetry: Symmetry;
  readonly sites: readonly Site[];
  readonly mpo: Mpo;

  /** `length` is a multiple of the filling's sites, and those are a multiple of the model's period. */
  constructor(
    readonly model: PeriodicModel,
    readonly filling: Filling,
    readonly length = filling.sites,
    /** What is taken from H on each site. */
    readonly offset = 0,
  ) {
    const { symmetry, sites } = model.period;
    const upTo = (site: number, total: number): number => Math.round((site * total) / filling.sites);
    const less = (sector: Sector, site: number): Sector => {
      const [particles, spin] = [particlesOf, twiceSpinOf].map(
        (of) => of(sector) - upTo(site + 1, of(filling.charge)) + upTo(site, of(filling.charge)),
      );
      return wrapped(symmetry, particles, spin);
    };
    const shifted = repeated(sites, filling.sites).map(({ sectors }, site) => ({
      sectors: sectors.map((sector) => less(sector, site)),
    }));
    [this.symmetry, this.sites] = [symmetry, repeated(shifted, length)];
    const units = identityMpo(symmetry, this.sites).mpoBlocks;
    const mpoBlocks = repeated(model.mpo.mpoBlocks, length).map((blocks, site) =>
      offset === 0
        ? blocks
        : [...blocks, { ...singleBlock(UNIT.left, units[site][0].site, INSIDE.left), scale: -offset }],
    );
    this.mpo = { symmetry, bonds: repeated(model.mpo.bonds.slice(0, -1), length + 1), mpoBlocks };
  }

  /** Its length along the chain. */
  get columns(): number {
    return this.length / this.model.width;
  }

  /** Gives the unit of energy for tolerances. */
  get scale(): number {
    return this.model.sample.energyScale;
  }

  withLength(length: number): UnitCell {
    return length === this.length ? this : new UnitCell(this.model, this.filling, length, this.offset);
  }

  /** The same cell with an MPO in which this energy for each site, the model's constant included, is 0. */
  countedFrom(energy: number): UnitCell {
    return new UnitCell(this.model, this.filling, this.length, energy - this.model.constant);
  }
}
