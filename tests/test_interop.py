import numpy as np
import pytest
from twins import dense_twin

import hermite_tensors as ht
from hermite_tensors import interop
from hermite_tensors.fewbody import Bosons, Fermions, Hamiltonian

M, G = 5, 2.5
W = ht.build("W", M)
TILT = 0.3 * (np.eye(M + 1, k=1) + np.eye(M + 1, k=-1))


def ours(species, one_body=None):
    return Hamiltonian(species, M, contact=G, one_body=one_body).lowest(3)[0]


@pytest.mark.parametrize("piece", [2**18, 50])
@pytest.mark.parametrize("make", [ht.build, ht.factorize])
def test_eri_is_packed_eightfold(make, piece, monkeypatch):
    monkeypatch.setattr(interop, "_PIECE", piece)
    i, j = np.tril_indices(M + 1)
    expected = dense_twin("W", M)[i, j][:, i, j][np.tril_indices(len(i))]
    np.testing.assert_allclose(interop.pyscf_eri(make("W", M), contact=G), G * expected, atol=1e-14)


@pytest.mark.parametrize("one_body", [None, TILT])
def test_pyscf_finds_our_energies_from_the_eri(one_body):
    fci = pytest.importorskip("pyscf.fci")
    h, eri = interop.one_body_matrix(M, one_body), interop.pyscf_eri(W, contact=G)
    energies, _ = fci.direct_spin1.kernel(h, eri, M + 1, (2, 1), nroots=3, tol=1e-12)
    np.testing.assert_allclose(
        energies, ours([Fermions(2), Fermions(1)], one_body), rtol=0, atol=1e-8
    )


@pytest.mark.parametrize("by_command", [True, False])
def test_pyscf_finds_our_energies_from_the_fcidump(by_command, cli):
    fci, fcidump = pytest.importorskip("pyscf.fci"), pytest.importorskip("pyscf.tools.fcidump")
    if by_command:
        cli("build", "W", M + 2)
        options = f"-o FCIDUMP --max-degree {M} --contact {G} --particles 3 1"
        assert cli("export", f"W{M + 2}.h5", *options.split())[0] == 0
    else:
        interop.write_fcidump("FCIDUMP", W, contact=G, particles=(3, 1), one_body=TILT)
    dump = fcidump.read("FCIDUMP")
    assert (dump["NORB"], dump["NELEC"], dump["MS2"], dump["ECORE"]) == (M + 1, 4, 2, 0)
    energies, _ = fci.direct_spin1.kernel(
        dump["H1"], dump["H2"], M + 1, (3, 1), nroots=3, tol=1e-12
    )
    expected = ours([Fermions(3), Fermions(1)], None if by_command else TILT)
    np.testing.assert_allclose(energies, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    "one_body", [None, TILT + 0.2j * (np.eye(M + 1, k=2) - np.eye(M + 1, k=-2))]
)
@pytest.mark.parametrize("species", [[Bosons(3)], [Fermions(2), Fermions(2)]], ids=str)
def test_quspin_finds_our_energies_from_the_lists(species, one_body):
    bases, operators = pytest.importorskip("quspin.basis"), pytest.importorskip("quspin.operators")
    if len(species) == 1:
        static = interop.quspin_bosons(W, contact=G, one_body=one_body)
        basis = bases.boson_basis_1d(M + 1, Nb=3)
    else:
        static = interop.quspin_fermions(W, contact=G, one_body=one_body)
        basis = bases.spinful_fermion_basis_1d(M + 1, Nf=(2, 2))
    energies = operators.hamiltonian(static, [], basis=basis).eigvalsh()[:3]
    np.testing.assert_allclose(energies, ours(species, one_body), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("table", "named"),
    [(ht.build("Y", 3), "8-fold"), (ht.build("U", 2), "not U"), (W[...], "table")],
)
def test_only_w_is_handed_over(table, named, tmp_path):
    for function in (interop.pyscf_eri, interop.quspin_bosons, interop.quspin_fermions):
        with pytest.raises((ValueError, TypeError), match=named):
            function(table, contact=1)
    with pytest.raises((ValueError, TypeError), match=named):
        interop.write_fcidump(tmp_path / "FCIDUMP", table, contact=1, particles=(1, 1))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"particles": 3}, "two numbers"),
        ({"particles": (7, 0)}, "7 fermions"),
        ({"contact": np.nan}, "finite"),
        ({"one_body": 1j * (np.triu(TILT) - np.tril(TILT))}, "real"),
    ],
)
def test_bad_fcidump_options_are_named(options, named, tmp_path):
    with pytest.raises((ValueError, TypeError), match=named):
        interop.write_fcidump(tmp_path / "F", W, **{"contact": 1, "particles": (1, 1)} | options)
