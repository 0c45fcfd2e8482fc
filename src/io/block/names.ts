/** Where Block puts its results, and the names that it and block2 give them. */
import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";

export type Particles = 1 | 2 | 3;

export const PDM_NAMES = { 1: "onepdm", 2: "twopdm", 3: "threepdm" } as const;

const ENERGY_FILES = /^(dmrg\.e|E_dmrg\.npy)$/;
const DENSITY_FILES = /^((spatial_)?(one|two|three|four)pdm\.\d+\.\d+\.(txt|bin)|[1-4]pdm(-\d+-\d+)?\.npy)$/;

/** The folder of Block's first process, `node0` under the prefix. */
export class BlockFolder {
  readonly path: string;
  /** weft's own files: an ordinary result, and what the next run restarts from. */
  readonly result: string;
  readonly restart: string;

  constructor(prefix: string) {
    this.path = join(prefix, "node0");
    this.result = this.at("weft.h5");
    this.restart = this.at("weft.restart");
  }

  at(name: string): string {
    return join(this.path, name);
  }

  create(): void {
    mkdirSync(this.path, { recursive: true });
  }

  /** A script that finds the results of an earlier run would take them for this one's. */
  removeEnergies(): void {
    this.remove((name) => ENERGY_FILES.test(name));
  }

  /** Those of so many particles, or all. */
  removeDensities(particles?: Particles): void {
    const isOfKind = (name: string): boolean =>
      particles === undefined || name.includes(PDM_NAMES[particles]) || name.startsWith(`${particles}pdm`);
    this.remove((name) => DENSITY_FILES.test(name) && isOfKind(name));
  }

  private remove(isOld: (name: string) => boolean): void {
    for (const name of existsSync(this.path) ? readdirSync(this.path).filter(isOld) : []) rmSync(this.at(name));
  }
}
