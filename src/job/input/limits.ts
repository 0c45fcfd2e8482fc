/** These lie above real use, so that a slip or a runaway script is refused before anything large is allocated. */
export const LIMITS = {
  jobBytes: 256 * 1024,
  nesting: 16,
  aliases: 1000,
  /** The values in a job, counted with its aliases expanded. */
  values: 50_000,
  states: 1000,
  roots: 100,
  groups: 400,
  /** The three spin blocks of a 2-RDM must fit one array, which holds 2³² numbers. */
  rdm2Orbitals: 194,
  /** In the result file, a 3-RDM then takes 98 GB, and a 4-RDM 12 GB. */
  rdm3Orbitals: 48,
  rdm4Orbitals: 14,
  subHamiltonians: 10_000,
  ranks: 10_000,
  starts: 1000,
  points: 1000,
  spinOrbitLevels: 2000,
  spinOrbitOrbitals: 175,
  stages: 200,
  iterations: 1000,
  sweeps: 10_000,
  bondDim: 100_000,
  threads: 1024,
  sites: 1000,
  siteStates: 64,
  /** The largest particle number or 2S that a sector can hold, with room for the operators' charges. */
  label: 2000,
  /** States are counted in floating point. */
  log2States: 1000,
  terms: 20_000,
  operatorsInTerm: 8,
  timeSteps: 100_000,
  /** The numbers that an evolution records. */
  recorded: 50_000_000,
} as const;
