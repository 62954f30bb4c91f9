"""A linear map written once as named steps, and run either forwards or transposed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ..._types import Floats, Ints

Factor: TypeAlias = Floats | sparse.sparray
"""A sparse matrix, or a vector that stands for a diagonal one."""

Term: TypeAlias = tuple[Factor | str, ...]
"""A product of factors, and last the name of the quantity that they multiply."""


class Graph:
    """Each quantity is a sum of terms in earlier ones. Its value is a vector, or many columns."""

    def __init__(self, **inputs: int) -> None:
        self.sizes, self._terms = inputs, dict[str, list[tuple[list[Factor], str]]]()

    def define(self, name: str, size: int, *terms: Term) -> None:
        self.sizes[name] = size
        self.add(name, *terms)

    def add(self, name: str, *terms: Term) -> None:
        """More terms, in quantities that were defined before this one."""
        own = self._terms.setdefault(name, [])
        own += [([f for f in term if not isinstance(f, str)], str(term[-1])) for term in terms]

    def forward(self, given: Mapping[str, Floats], wanted: Iterable[str]) -> dict[str, Floats]:
        known: dict[str, Floats | None] = dict(given)  # None is 0

        def value(name: str) -> Floats | None:
            if name not in known:
                found = None
                for factors, source in self._terms.get(name, ()):
                    if (part := value(source)) is not None:
                        for factor in reversed(factors):
                            part = _times(factor, part)
                        found = part if found is None else found + part
                known[name] = found
            return known[name]

        return self._filled({name: value(name) for name in wanted}, given)

    def transposed(self, given: Mapping[str, Floats], wanted: Iterable[str]) -> dict[str, Floats]:
        """The gradient of Σ given[name] · name by each of the ``wanted`` inputs."""
        wanted = list(wanted)
        leads, known = set(wanted), dict(given)
        for name, terms in self._terms.items():
            if any(source in leads for _, source in terms):
                leads.add(name)
        for name in reversed(self._terms):
            weight = known.pop(name, None)
            for factors, source in self._terms[name]:
                if weight is not None and source in leads:
                    part = weight
                    for factor in factors:
                        part = _times(factor.T, part)
                    known[source] = known[source] + part if source in known else part
        return self._filled({name: known.get(name) for name in wanted}, given)

    def _filled(
        self, found: Mapping[str, Floats | None], given: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        for name, value in given.items():
            if len(value) != self.sizes[name]:
                raise ValueError(f"{name} has {self.sizes[name]} rows, not {len(value)}.")
        columns = next(iter(given.values())).shape[1:]
        return {
            name: np.zeros((self.sizes[name], *columns)) if value is None else value
            for name, value in found.items()
        }


def _times(factor: Factor, values: Floats) -> Floats:
    return (factor * values.T).T if factor.ndim == 1 else factor @ values


def pick(index: Ints, size: int) -> sparse.csr_array:
    """The matrix of ``values[index]``. Its transpose sums by ``index``."""
    return rows(np.arange(len(index) + 1), index, size)


def rows(ptr: Ints, index: Ints, size: int) -> sparse.csr_array:
    """Row ``i`` sums the values at ``index[ptr[i]:ptr[i + 1]]``."""
    entries = np.ones(len(index)), index.astype(np.int32), ptr.astype(np.int32)
    return sparse.csr_array(entries, (len(ptr) - 1, size))
