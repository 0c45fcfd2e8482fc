// What the outcomes of a population say of a program: how often it is right, and how honest it is.

/**
 * @typedef {object} Outcome
 * @property {string} name
 * @property {number[]} exact By root.
 * @property {readonly import("#dist/index.js").StateSummary[]} states
 * @property {number} seconds
 */

/** In hartree, or a model's units. No chemist would tell two states apart that are closer than this. */
const SAME_STATE = 1e-5;
/** The oracles are converged to about this. */
const ORACLE_ERROR = 1e-8;

/** The mean over the roots. @param {Outcome} outcome @returns {number} */
function errorOf({ states, exact }) {
  return states.reduce((sum, { energy }, root) => sum + energy - exact[root], 0) / exact.length;
}

/** @param {number} part @param {number} whole @returns {string} */
function share(part, whole) {
  return `${part} of ${whole} (${((100 * part) / whole).toFixed(1)}%)`;
}

/** @param {string} title @param {{bar: number, error: number}[]} pairs @returns {string[]} */
function describeBars(title, pairs) {
  if (pairs.length === 0) return [];
  const covered = pairs.filter(({ bar, error }) => error <= bar + ORACLE_ERROR).length;
  const ratios = pairs.flatMap(({ bar, error }) => (error > ORACLE_ERROR ? bar / error : [])).sort((a, b) => a - b);
  const median = ratios[ratios.length >> 1]?.toPrecision(2);
  return [`${title} covers the exact energy: ${share(covered, pairs.length)}, median ${median} times the error`];
}

/**
 * An outcome is right if it lies above the best known at its bond dimension by less than that one's own error.
 * @param {Outcome[]} outcomes
 * @param {Outcome[]} known Of all runs, these among them.
 * @returns {string[]}
 */
export function report(outcomes, known) {
  const rows = outcomes.map((outcome) => {
    const best = Math.min(...known.filter(({ name }) => name === outcome.name).map(errorOf));
    const error = errorOf(outcome);
    const doubts = outcome.states.flatMap((state) => state.doubts ?? []);
    return { name: outcome.name, error, best, doubts, isRight: error - best <= Math.max(best, SAME_STATE) };
  });
  const [right, wrong] = [true, false].map((wanted) => rows.filter(({ isRight }) => isRight === wanted));
  const roots = outcomes.flatMap(({ states, exact }) =>
    states.map((state, root) => ({ ...state, exact: exact[root] })),
  );
  return [
    ...rows
      .filter(({ isRight, doubts, error }) => !isRight || doubts.length > 0 || error < -ORACLE_ERROR)
      .map(({ name, isRight, error, best, doubts }) =>
        [isRight ? "right" : "WRONG", name, `error ${error.toExponential(1)}`, `best ${best.toExponential(1)}`]
          .concat(doubts.slice(0, 1).map((doubt) => doubt.slice(0, 80)))
          .join("  "),
      ),
    `right: ${share(right.length, rows.length)}`,
    `wrong with no doubt: ${wrong.filter(({ doubts }) => doubts.length === 0).length}`,
    `right with a doubt: ${share(right.filter(({ doubts }) => doubts.length > 0).length, right.length)}`,
    ...describeBars(
      "error_estimate",
      roots.flatMap(({ error_estimate: bar, energy, exact }) =>
        bar === undefined ? [] : { bar, error: energy - exact },
      ),
    ),
    ...describeBars(
      "the extrapolation's bar",
      roots.flatMap(({ extrapolated, exact }) =>
        extrapolated ? { bar: extrapolated.error, error: Math.abs(extrapolated.energy - exact) } : [],
      ),
    ),
    `time: ${outcomes.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(0)} s`,
  ];
}
