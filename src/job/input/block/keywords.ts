/** Every keyword of Block and of block2main, in lower case, by what weft does with it. */

/** Each with its other spellings. */
const HONOURED = {
  orbitals: "orbs",
  sym: "symmetry point_group pg",
  nelec: "nelecs",
  spin: "nspin",
  irrep: "nirrep",
  nroots: "",
  weights: "",
  nonspinadapted: "",
  statespecific: "",
  hf_occ: "",
  schedule: "",
  maxm: "",
  startm: "",
  lastm: "",
  backward: "",
  maxiter: "",
  sweep_tol: "sweep_tolerance",
  onedot: "",
  twodot: "",
  twodot_to_onedot: "",
  extrapolation: "",
  fci: "",
  fiedler: "",
  gaopt: "",
  reorder: "",
  noreorder: "nofiedler",
  restart: "",
  fullrestart: "",
  prefix: "scratch",
  memory: "mem",
  num_thrds: "",
  specificpdm: "",
  store_spinpdm: "",
  onepdm: "onerdm ordm",
  twopdm: "twordm trdm",
  threepdm: "",
  tran_onepdm: "transition_onepdm transition_onerdm",
  tran_twopdm: "transition_twopdm transition_twordm",
  tran_threepdm: "transition_threepdm transition_threerdm",
  restart_onepdm: "restart_onerdm restart_ordm",
  restart_twopdm: "restart_twordm restart_trdm",
  restart_threepdm: "restart_threerdm",
  restart_tran_onepdm: "restart_tran_onerdm restart_tran_ordm",
  restart_tran_twopdm: "restart_tran_twordm restart_tran_trdm",
  restart_tran_threepdm: "restart_tran_threerdm",
};

export type Keyword = keyof typeof HONOURED;

/** Keywords that change no converged result, by the reason. */
const WITHOUT_EFFECT = {
  "the log has one level": "outputlevel",
  "weft searches for its own start": "warmup occ bias cbias random_mps_init init_mps_center full_fci_space",
  "weft has one kind of noise, one solver and one way to truncate":
    "twodot_noise dm_noise lowmem_noise davidson lanczos deflation_max_size max_deflation_size davidson_max_iter " +
    "davidson_soft_max_iter davidson_def_max_size check_dav_tol trunc_type decomp_type svd_eps",
  "weft does not make this approximation":
    "screen_tol screen_tolerance screening_tol screening_tolerance oneindex_screen_tol twoindex_screen_tol " +
    "integral_tol cutoff svd_cutoff fp_cps_cutoff single_prec bra_m",
  "weft does this by itself":
    "dmrg hubbard maxj singlet_embedding symmetrize_ints integral_rescale reset_iterations reset_iter reset_iters",
  "weft divides the work and the memory by itself":
    "mkl_thrds threads_mkl quanta_thrds threads_quanta thrds_per_node threads_per_node calcprocs conn_centers " +
    "simple_parallel one_body_parallel_rule intmem mem_ratio min_mpo_mem release_integral dontusesharedmemory " +
    "notlowmemoryalgorithm donttranspose cached_contraction qc_mpo_type",
  "weft has one way to measure density matrices":
    "docd do_cd do_npdm_ops new_npdm_code do_npdm_in_core npdm_intermediate npdm_no_intermediate npdm_multinode " +
    "npdm_no_multinode conventional_npdm expt_algo_type zerodot",
  "the files of all pairs of roots are written": "tran_bra_range tran_ket_range tran_triangular",
};

/** Each row has what the keywords ask for, what to do instead, and the keywords. */
const REFUSED: readonly (readonly [what: string, cure: string, keywords: string])[] = [
  [
    "a four-particle density matrix",
    "weft-block writes density matrices of up to three particles. `weft run` has NEVPT2, CASPT2 and `rdm4`: see docs/how-to/perturbation.md.",
    "fourpdm restart_fourpdm restart_fourrdm tran_fourpdm restart_tran_fourpdm fock_fourpdm restart_fock_fourpdm " +
      "fock_matrix nevpt2_npdm restart_nevpt2_npdm calc_ri4pdm ri4pdm ripdm restart_ripdm ripdm_readable",
  ],
  [
    "a perturbation theory or a response calculation with Block's or block2's own files",
    "Give all the integrals to `weft run`, with `pt` in the job: see docs/how-to/perturbation.md.",
    "nevpt2 pt2 restart_nevpt2 restart_pt2 conventional_nevpt2 m_nevpt2 mps_nevpt restart_mps_nevpt nevpt_state_num " +
      "nevpt_symmetrize_ints nevpt2s nevpt2sd nevpt2-ijrs nevpt2-ij nevpt2-rs nevpt2-ijr nevpt2-rsi nevpt2-ir " +
      "nevpt2-i nevpt2-r mrrept2 mrrept2s mrrept2sd mrrept2-ijrs mrrept2-ij mrrept2-rs mrrept2-ijr mrrept2-rsi " +
      "mrrept2-ir mrrept2-i mrrept2-r stopt_dmrg stopt_compression stopt_sampling response responselcc responsebw " +
      "responseaaav responseaaac compress compression partialsweep open closed basestates projectorstates " +
      "targetstate guessstate linear_soft_max_iter",
  ],
  [
    "a space of limited excitations, or sites of several orbitals",
    "weft correlates all the orbitals of an active space, which `orbitals` in a job for `weft run` can choose.",
    "casci dmrgfci mrci mrcis mrcisd mrcisdt big_site skip_inact_ext_sites full_integral condense_mpo",
  ],

  [
    "another kind of Hamiltonian than that of real, spin-free orbitals",
    "Write the integrals in real orbitals. For a lattice, see docs/how-to/models.md.",
    "bogoliubov heisenberg model k_symmetry k_irrep k_mod nopermsymm nohermitiansymm use_complex use_hybrid_complex " +
      "complex_mps real_density_matrix use_general_spin trans_integral_to_spin_orbital",
  ],
  [
    "an evolution in time, or a rotation of the state's orbitals",
    "See `evolve` and `dmrg.rotate` in docs/reference/job.md, for `weft run`.",
    "delta_t target_t te_type n_sub_sweeps normalize_mps orbital_rotation nat_orbs nat_km_reorder nat_positive_def",
  ],
  [
    "a measurement in Block's or block2's own files",
    "Remove it, and then use `weft measure` on node0/weft.h5: see docs/reference/measurements.md.",
    "oh restart_oh tran_oh restart_tran_oh overlap calcoverlap calchamiltonian correlation restart_correlation " +
      "diag_twopdm restart_diag_twopdm sample restart_sample sample_phase sample_reference soc store_wfn_spectra",
  ],
  [
    "the handling of block2's own state files",
    "weft keeps one state for each `prefix`, and `fullrestart` goes on from it. For excited states use `nroots`.",
    "mps_tags read_mps_tags proj_mps_tags proj_weights mps_dir restart_dir restart_dir_per_sweep copy_mps " +
      "restart_copy_mps split_states resolve_twosz trans_mps_info trans_mps_to_sz trans_mps_to_complex " +
      "trans_mps_to_singlet_embedding trans_mps_from_singlet_embedding",
  ],
  [
    "another layout of the files",
    "Remove it, and read the files that docs/how-to/block.md lists.",
    "openmolcas disk_dump_pdm nonredundant_pdm pdm_unsorted",
  ],
  ["an order of the orbitals by irrep", "List that order in a file, and name it under `reorder`.", "irrep_reorder"],
];

export type Treatment =
  | { readonly kind: "honoured"; readonly keyword: Keyword }
  | { readonly kind: "without effect"; readonly reason: string }
  | { readonly kind: "refused"; readonly what: string; readonly cure: string };

const each = (words: string, treatment: Treatment): [string, Treatment][] =>
  words.match(/\S+/g)?.map((word) => [word, treatment]) ?? [];

export const KEYWORDS: ReadonlyMap<string, Treatment> = new Map([
  ...Object.entries(HONOURED).flatMap(([keyword, others]) =>
    each(`${keyword} ${others}`, { kind: "honoured", keyword: keyword as Keyword }),
  ),
  ...Object.entries(WITHOUT_EFFECT).flatMap(([reason, words]) => each(words, { kind: "without effect", reason })),
  ...REFUSED.flatMap(([what, cure, words]) => each(words, { kind: "refused", what, cure })),
]);
