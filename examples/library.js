// Finds three states of lithium hydride and measures them. Run it from the project's folder: node examples/library.js
import { Hamiltonian, runDmrg } from "weft-dmrg";

const hamiltonian = await Hamiltonian.fromFile("integrals/lih-631g.fcidump");
const [ground, excited, triplet] = await runDmrg(hamiltonian, {
  states: [{ multiplicity: 1, roots: 2 }, { multiplicity: 3 }],
  dmrg: { bond_dim: 100 },
});
console.log("ground state    ", ground.energy.toFixed(6));
console.log("excited singlet ", excited.energy.toFixed(6));
console.log("triplet         ", triplet.energy.toFixed(6));

// Whatever a job can list under `measure`.
const { rdm1 } = await ground.measure(["rdm1"]);
const [size] = rdm1.shape;
console.log("in orbital 2    ", Number(rdm1.data[size + 1]).toFixed(4));

// An operator of your own: ½ Σ g p† r† s q with one element of g counts the double occupancy of orbital 2.
const g = new Float64Array(size ** 4);
g[size ** 3 + size ** 2 + size + 1] = 1;
console.log("double occupancy", (await ground.expectation({ two_electron: g })).toFixed(4));

// Between two states.
console.log("overlap         ", Math.abs(await ground.overlap(excited)).toFixed(6));
