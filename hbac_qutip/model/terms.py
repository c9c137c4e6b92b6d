"""A Hamiltonian and collapse operators in every form that `qutip.mesolve` takes."""

import math
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..support import checks, units
from .couplings import Couplings, Varying
from .operators import (
    Dims,
    Matrix,
    Space,
    as_matrix,
    as_operator,
    dims_for,
    is_qobj,
    levels_in,
    own_dims,
    space_text,
    to_qobj,
)
from .repair import nearest_hermitian


def read_couplings(
    hamiltonian: Any, c_ops: Any, n: Space | None, duration: float | None = None
) -> Couplings:
    """On the space n, or else on the Hamiltonian's own. A pulse has a `duration`."""
    n = _dims_within(hamiltonian) if n is None else n
    drive = None if hamiltonian is None else _term("hamiltonian", hamiltonian, n, duration, True)
    single = is_qobj(c_ops) or callable(c_ops)
    given = (
        [c_ops] if single else checks.items("c_ops", () if c_ops is None else c_ops, "operators")
    )
    jumps = [_term(f"c_ops[{i}]", jump, n, duration, False) for i, jump in enumerate(given)]
    constant = [jump for jump in jumps if not isinstance(jump, Varying)]
    supers, matrix = [m for m, is_super in constant if is_super], None
    if isinstance(drive, tuple):
        matrix, is_super = drive
        if is_super:
            matrix, remainder = _split(matrix)
            supers += [remainder] * bool(remainder.nnz)
        matrix = nearest_hermitian("hamiltonian", matrix)
    return Couplings(
        matrix,
        tuple(m for m, is_super in constant if not is_super),
        tuple(supers),
        drive if isinstance(drive, Varying) else None,
        tuple(jump for jump in jumps if isinstance(jump, Varying)),
        dims=n if isinstance(n, tuple) else None,
    )


def _dims_within(value: Any) -> Dims | None:
    if _is_list_of_terms(value):
        return next(filter(None, map(_dims_within, value)), None)
    return own_dims(value)


def _term(
    name: str, value: Any, n: Space | None, duration: float | None, is_drive: bool
) -> Varying | tuple[Matrix, bool]:
    """A term that depends on time, or else a sparse matrix and whether it is a superoperator."""
    if (callable(value) and not is_qobj(value)) or _is_list_of_terms(value):
        evolution = _evolution(name, value, n, duration)
        n = own_dims(evolution) if n is None else n
        first = _term(name, evolution(0.0), n, duration, is_drive)
        assert isinstance(first, tuple)
        if evolution.isconstant:
            return first
        term = Varying(_describe(value), evolution, first[1])
        if is_drive:
            require_hermitian(term, [0.0] if duration is None else np.linspace(0, duration, 8))
        return term
    if is_qobj(value) and value.issuper:
        import qutip

        matrix = qutip.to_super(value).to("CSR").data_as()
        size = math.isqrt(matrix.shape[0])
        if n is not None and size != levels_in(n, name):
            raise ValueError(
                f"{name} must act on the whole register of {space_text(n)}, got a "
                f"superoperator on {size} levels"
            )
        matrix = as_operator(name, matrix, (size, size))
        if abs(matrix[:: size + 1].sum(axis=0)).max() > 1e-8 * abs(matrix).max():
            raise ValueError(
                f"{name} as a superoperator must be a generator that keeps the trace, got one that "
                "does not: build it with qutip.liouvillian or qutip.lindblad_dissipator"
            )
        return matrix, True
    measure = units.HAMILTONIAN if is_drive else units.COLLAPSE
    if n is None:
        value = as_matrix(name, value, measure)
        n = (value.shape[0],)
    return as_operator(name, value, n, measure), False


def _is_operator(value: Any) -> bool:
    qutip = sys.modules.get("qutip")
    if qutip is not None and isinstance(value, qutip.Qobj | qutip.QobjEvo):
        return True
    return getattr(value, "ndim", 0) == 2


def _is_list_of_terms(value: Any) -> bool:
    """Whether it is QuTiP's [H0, [H1, f], …], and not a matrix written as nested lists."""
    return isinstance(value, list | tuple) and any(
        _is_operator(item) or (isinstance(item, list | tuple) and any(map(_is_operator, item)))
        for item in value
    )


def _evolution(name: str, value: Any, n: Space | None, duration: float | None) -> Any:
    import qutip

    def operator(item: Any) -> Any:
        if callable(item):
            return item
        return to_qobj(
            as_matrix(name, item, units.HAMILTONIAN, n), n if isinstance(n, tuple) else None
        )

    def term(item: Any) -> Any:
        if not isinstance(item, list | tuple):
            return operator(item)
        matrix, coefficient = item
        if isinstance(coefficient, np.ndarray | list):
            if duration is None:
                raise ValueError(
                    "an array of samples needs its times: give qutip.QobjEvo(terms, tlist=times)"
                )
            times = np.linspace(0, duration, len(coefficient))
            coefficient = qutip.coefficient(np.asarray(coefficient), tlist=times)
        return [operator(matrix), coefficient]

    try:
        if not callable(value):
            is_pair = (
                len(value) == 2 and _is_operator(value[0]) and not _is_list_of_terms(value[1:])
            )
            value = [term(item) for item in ([value] if is_pair else value)]
        evolution = qutip.QobjEvo(value)
        evolution(0.0)
    except Exception as error:  # a user's coefficient may raise anything
        raise (TypeError if isinstance(error, TypeError) else ValueError)(
            f"{name} must be an operator in a form that qutip.mesolve takes, got "
            f"{checks.show(value)} ({error}). Give any args with qutip.QobjEvo(terms, args=args)"
        ) from error
    return evolution


def _describe(value: Any) -> str:
    """The name under which a term is printed and saved."""

    def names(item: Any) -> list[str]:
        if isinstance(item, list | tuple) and _is_list_of_terms(item):
            return [name for part in item for name in names(part)]
        if _is_operator(item):
            return ["QobjEvo"] * (type(item).__name__ == "QobjEvo")
        return [item if isinstance(item, str) else getattr(item, "__name__", "samples")]

    return f"<varying: {', '.join(dict.fromkeys(names(value)))}>"


def require_hermitian(term: Varying, times: Iterable[float]) -> None:
    """Refuse a Hamiltonian that is not Hermitian at these times."""
    matrices = {} if term.is_super else {t: term.solvable()(t).full() for t in times}
    largest = max((np.abs(matrix).max() for matrix in matrices.values()), default=0.0)
    for time, matrix in matrices.items():
        if not (skew := np.abs(matrix - matrix.conj().T).max()) <= 1e-9 * largest:
            raise ValueError(
                f"hamiltonian must be finite and Hermitian, got entries {skew:.3g} from that at "
                f"t = {time:g}: add the conjugate of any term that lacks it"
            )


def _split(liouvillian: Matrix) -> tuple[Matrix, Matrix]:
    """A superoperator's Hamiltonian, and the dissipator that remains."""
    from scipy import sparse

    size, entries = math.isqrt(liouvillian.shape[0]), liouvillian.tocoo()
    left = entries.row // size == entries.col // size  # a trace over ρ's columns
    places = entries.row[left] % size, entries.col[left] % size
    trace = sparse.csr_matrix((entries.data[left], places), shape=(size, size))
    hamiltonian, one = 0.5j * (trace - trace.conj().T) / size, sparse.identity(size)
    remainder = liouvillian + 1j * (sparse.kron(one, hamiltonian) - sparse.kron(hamiltonian.T, one))
    remainder = remainder.tocsr()
    remainder.data[np.abs(remainder.data) <= 4e-16 * size * abs(hamiltonian).max()] = 0.0
    remainder.eliminate_zeros()
    return hamiltonian.tocsr(), remainder


def hamiltonian_of(couplings: Couplings) -> Any:
    """The Hamiltonian as a `Qobj` or a `QobjEvo`, as its name if that is all, or None."""
    if couplings.varying_hamiltonian:
        return _as_given(couplings.varying_hamiltonian)
    return None if couplings.hamiltonian is None else to_qobj(couplings.hamiltonian, couplings.dims)


def c_ops_of(couplings: Couplings) -> tuple[Any, ...]:
    """Likewise the collapse operators: constant ones, superoperators, then those that vary."""
    supers = [_to_superoperator(matrix, couplings.dims) for matrix in couplings.supers]
    jumps = [to_qobj(matrix, couplings.dims) for matrix in couplings.c_ops]
    return *jumps, *supers, *map(_as_given, couplings.varying_c_ops)


def _to_superoperator(matrix: Matrix, given: Dims | None) -> Any:
    """A sparse superoperator as a `Qobj`."""
    from qutip import Qobj

    dims = [dims_for(math.isqrt(matrix.shape[0]), given)] * 2
    return Qobj(matrix, dims=[dims, dims], superrep="super")


def _as_given(term: Varying) -> Any:
    return term.name if term.evolution is None else term.evolution.copy()
