import { Optimizer } from "./optimizer.js";

/** @deprecated Use Optimizer from dmrg/optimizer.ts. */
export type Sweeper = Optimizer;

/** @deprecated Use `new Optimizer` from dmrg/optimizer.ts. */
export const sweeperOf = (...given: ConstructorParameters<typeof Optimizer>): Optimizer => new Optimizer(...given);
