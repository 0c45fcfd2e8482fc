from ._measured import Measured
from ._node import Floats, Stored


class Transition(Measured):
    """Matrix elements between two states. Their common sign is arbitrary."""

    _quantities = {
        "overlap": "overlap",
        "rdm1": "transition_rdm1",
        "rdm2": "transition_rdm2",
        "spin_density": "transition_spin_density",
        "dipole": "oscillator_strength --dipole FILE",
        "oscillator_strength": "oscillator_strength --dipole FILE",
    }

    overlap = Stored[float]()
    spin_density = Stored[Floats]()
    dipole = Stored[Floats]()
    oscillator_strength = Stored[float]()
