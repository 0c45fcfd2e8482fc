import * as z from "zod";
import { MAX_FILE_ORBITALS } from "../../../integrals/integrals.js";
import { LIMITS } from "../../input/limits.js";
import { terms } from "../../input/model/schema.js";
import {
  flag,
  fraction,
  list,
  listWithRanges,
  numberOrRange,
  oneOrList,
  real,
  section,
  text,
  whole,
  word,
} from "../../input/schema-parts.js";
import { asNumber } from "../../input/spellings.js";

const durations = oneOrList(real(1e-12), LIMITS.stages, "a number above 0");
const orbital = numberOrRange(MAX_FILE_ORBITALS);
const startError = "ground, random, the path of a result file, or a product state such as [up, down]";
const choice = <const Values extends readonly number[]>(values: Values, error: string) =>
  z.preprocess(asNumber, z.literal(values, { error }));

export const evolve = section({
  time: durations.describe("How long to evolve. A list gives stages, each with its own step."),
  step: durations
    .optional()
    .describe("The longest time step. Default: 0.1 for molecules, and 0.025 over the strongest coupling of a model."),
  imaginary: flag().optional().describe("Apply exp(-Ht) in place of exp(-iHt). Default: false."),
  method: word("tdvp", "tebd", "w1", "w2").optional().describe("Default: tdvp."),
  sites: choice([1, 2], "1 or 2").optional().describe("Of a TDVP window. Default: 2."),
  order: choice([1, 2, 4], "1, 2 or 4")
    .optional()
    .describe("2 or 4 for tdvp and tebd; 1 or 2 for w1 and w2. Default: 2."),
  bond_dim: whole(1, LIMITS.bondDim).optional().describe("The largest bond dimension. Default: that of dmrg."),
  discarded_weight: fraction("from 0")
    .optional()
    .describe("What a bond may lose in a step. Default: 1e-13 for nearest neighbours, and else 0."),
  truncation: word("auto", "svd", "randomized", "qr").optional().describe("Default: auto, which goes by size."),
  every: whole(1, LIMITS.timeSteps).optional().describe("The steps from one record to the next. Default: 1."),
  start: z
    .union([text(startError), list(z.preprocess(String, text("a site's state")), 1, LIMITS.sites, "states")], {
      error: startError,
    })
    .optional()
    .describe(`Give ${startError}. Default: ground.`),
  apply: terms.optional().describe("An operator to apply to the start."),
  ionise: z
    .union([orbital, listWithRanges(orbital, 1, LIMITS.sites, "orbitals", { highest: MAX_FILE_ORBITALS })], {
      error: "an orbital, or a list of them such as [1, 4-7]",
    })
    .optional()
    .describe("Remove an electron from this orbital, or from the sum of these."),
  dipole: word("x", "y", "z")
    .optional()
    .describe("Apply the dipole operator less its mean: the response to a weak kick."),
});

export type JobEvolve = z.output<typeof evolve>;
