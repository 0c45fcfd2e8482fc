# A domain wall melts in the XXZ chain. `weft report domain-wall.h5` draws its light cone.
hamiltonian:
  model: { name: xxz, size: [10], delta: 0.5 }

evolve:
  start: [up, up, up, up, up, down, down, down, down, down]
  time: 3

observe: [Sz]
