from ._measured import Measured
from ._node import Floats, Stored


class Transition(Measured):
    """Matrix elements between two states. Their common sign is arbitrary."""

    _quantities = {
        "overlap": "overlap",
        "rdm1": "transition_rdm1",
        "rdm2": "transition_rdm2",
        "rdm3": "transition_rdm3",
        "spin_density": "transition_spin_density",
        "dipole": "oscillator_strength --dipole FILE",
        "oscillator_strength": "oscillator_strength --dipole FILE",
        "dyson_orbital": "dyson_orbital",
        "pole_strength": "dyson_orbital",
    }

    overlap = Stored[float]()
    spin_density = Stored[Floats]()
    dipole = Stored[Floats]()
    oscillator_strength = Stored[float]()
    dyson_orbital = Stored[Floats]()
    pole_strength = Stored[float]()
