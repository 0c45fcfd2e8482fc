/** An MPO as plain data, which can be sent to other ranks. */
import type { Symmetry } from "../symmetry/symmetry.js";
import type { SiteOperator } from "../tensor/space.js";
import type { Mpo, MpoBlock } from "./mpo.js";

/** `site` counts the site operators, and its weights lie from `start` to `end` among those of its site, if it has any. */
type PackedBlock = Pick<MpoBlock, "left" | "right" | "scale"> & {
  readonly site: number;
  readonly start?: number;
  readonly end?: number;
};

export interface PackedMpo {
  readonly bonds: Mpo["bonds"];
  readonly siteOperators: readonly SiteOperator[];
  readonly sites: readonly { readonly mpoBlocks: readonly PackedBlock[]; readonly weights: Float64Array }[];
}

export function packedMpo({ bonds, mpoBlocks }: Mpo): PackedMpo {
  const indices = new Map<SiteOperator, number>();
  const sites = mpoBlocks.map((all) => {
    const kept = all.filter(({ weights }) => weights === undefined || weights() !== undefined);
    const matrices = kept.map(({ weights }) => weights?.());
    const weights = new Float64Array(matrices.reduce((sum, matrix) => sum + (matrix?.length ?? 0), 0));
    let end = 0;
    const packed = kept.map(({ left, right, scale, site }, i): PackedBlock => {
      if (!indices.has(site)) indices.set(site, indices.size);
      const [plain, matrix, start] = [{ left, right, scale, site: indices.get(site) ?? 0 }, matrices[i], end];
      if (matrix === undefined) return plain;
      weights.set(matrix, start);
      end += matrix.length;
      return { ...plain, start, end };
    });
    return { mpoBlocks: packed, weights };
  });
  return { bonds, siteOperators: [...indices.keys()], sites };
}

export function unpackedMpo({ bonds, siteOperators, sites }: PackedMpo, symmetry: Symmetry): Mpo {
  const mpoBlocks = sites.map(({ mpoBlocks: packed, weights }) =>
    packed.map(({ left, right, scale, site, start, end }): MpoBlock => {
      const matrix = start === undefined ? undefined : weights.subarray(start, end);
      return { left, right, scale, site: siteOperators[site], weights: matrix && (() => matrix) };
    }),
  );
  return { symmetry, bonds, mpoBlocks };
}
