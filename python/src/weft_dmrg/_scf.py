import pandas as pd

from ._node import Floats, Node, Stored


class Scf(Node):
    """The orbital optimisation of a result. Matrices have a column for each orbital, in the integral file's basis."""

    energy = Stored[float]()
    rotation = Stored[Floats]()
    natural_orbitals = Stored[Floats]()
    orbital_energies = Stored[Floats]()
    occupations = Stored[Floats]()

    @property
    def history(self) -> pd.DataFrame:
        """A row for each iteration, from 0."""
        table = self._table("history", "energy", "gradient", "step", "accepted")
        return table.astype({"accepted": bool}).rename_axis("iteration")
