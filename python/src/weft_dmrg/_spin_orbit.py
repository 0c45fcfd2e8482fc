import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._node import Floats, Integers, Node, Stored


class SpinOrbit(Node):
    """The levels with spin-orbit coupling. D, E and the g-tensors are in the summary."""

    energies = Stored[Floats]()
    weights = Stored[Floats]()
    members = Stored[Integers]()

    @property
    def vectors(self) -> NDArray[np.complex128]:
        """A row for each of `members`, and a column for each level."""
        return np.asarray(self["vectors"][0] + 1j * self["vectors"][1])

    @property
    def moments(self) -> NDArray[np.complex128]:
        """L + g_e S among the levels, for x, y and z."""
        return np.asarray(self["moments"][:, 0] + 1j * self["moments"][:, 1])

    @property
    def susceptibility(self) -> pd.DataFrame:
        """`chi_t` in cm³ K/mol against `temperature`."""
        return self._table("susceptibility", "temperature")

    @property
    def magnetisation(self) -> pd.DataFrame:
        """In Bohr magnetons, with a row for each field and a column for each temperature."""
        fields, temperatures = (pd.Index(self[f"magnetisation/{name}"], name=name) for name in ("field", "temperature"))
        return pd.DataFrame(self["magnetisation/moment"].T, index=fields, columns=temperatures)

    def _remedy(self, path: str) -> str | None:
        is_magnetic = path.split("/")[0] in ("moments", "susceptibility", "magnetisation")
        return "Run the job with `hamiltonian.angular_momentum`." if is_magnetic else None
