/** The meaning of the lines of a file of complex orbitals or spinors. */
import type { Complex } from "../../kernel/index.js";
import type { FileRefusal } from "../../runtime/errors.js";
import type { ComplexStore } from "./complex-store.js";
import type { OrbsymLabelling } from "./labels.js";
import type { LineReceiver } from "./line-scanner.js";
import { copiesAgree, CURES, integralName } from "./refusals.js";

export class ComplexBody implements LineReceiver {
  constant: { value: number; line: number } | undefined;
  oneElectronLines = 0;
  twoElectronLines = 0;
  /** Whether some value has its imaginary part in a column of its own, as DIRAC and block2 write it. */
  hasTwoColumns = false;

  constructor(
    private readonly refusal: FileRefusal,
    private readonly store: ComplexStore,
    private readonly labellings: readonly OrbsymLabelling[],
  ) {}

  add(value: number, i: number, j: number, k: number, l: number, line: number): void {
    this.take([value, 0], [i, j, k, l], line);
  }

  addComplex(value: Complex, indices: readonly number[], inParentheses: boolean, line: number): void {
    this.hasTwoColumns ||= !inParentheses;
    this.take(value, indices, line);
  }

  private take(value: Complex, [i, j, k, l]: readonly number[], line: number): void {
    const { refusal, store } = this;
    const largest = Math.max(i, j, k, l);
    if (largest > store.orbitals)
      throw refusal(`the orbital index ${largest} is above NORB=${store.orbitals}`, "Correct NORB or the index.", line);
    // Orbital energies are not used.
    if (j + k + l === 0) return i === 0 ? this.takeConstant(value, line) : undefined;
    if (i === 0 || j === 0 || (k === 0) !== (l === 0))
      throw refusal(`the indices ${i} ${j} ${k} ${l} name no integral`, CURES.indices, line);
    if (k === 0) this.oneElectronLines++;
    else this.twoElectronLines++;
    for (const labelling of this.labellings) labelling.check(Math.hypot(...value), i, j, k, l, line);
    const known = store.assign(i - 1, j - 1, k - 1, l - 1, value);
    if (known === undefined) return;
    const cause = `${integralName(i, j, k, l)} = (${value.join()}), but its copies make it (${known.join()}), so the Hamiltonian is not Hermitian`;
    throw refusal(cause, `${CURES.hermitian} List each integral with one value.`, line);
  }

  private takeConstant([value, imaginary]: Complex, line: number): void {
    if (this.constant) {
      const cause = `a second constant line, after the one on line ${this.constant.line}`;
      const cure = "Spin blocks are read for real orbitals only. If two files were joined, split them.";
      throw this.refusal(cause, cure, line);
    }
    if (!copiesAgree(imaginary, 0))
      throw this.refusal("the constant is complex, so the Hamiltonian is not Hermitian", CURES.hermitian, line);
    this.constant = { value, line };
  }
}
