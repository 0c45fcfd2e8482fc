/** @deprecated Use TreeOperator from ../tree-operator.ts. */
export type { TreeOperator } from "../tree-operator.js";
/** @deprecated Use OpenTreeOperator from ../tree-operator.ts. */
export type { OpenTreeOperator } from "../tree-operator.js";
/** @deprecated Use ForkTerm from ../tree-operator.ts. */
export type { ForkTerm } from "../tree-operator.js";
/** @deprecated Use ForkExpectationTerm from ../tree-operator.ts. */
export type { ForkExpectationTerm } from "../tree-operator.js";
