import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from twins import ROOT

import hermite_tensors as ht
from hermite_tensors.fewbody import Bosons, Hamiltonian


def run_example(name, folder, *arguments):
    command = [sys.executable, ROOT / "examples" / name, "--max-degree", "6", *arguments]
    environment = os.environ | {"MPLBACKEND": "Agg"}
    output = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    return [float(line.split()[-1]) for line in output.splitlines()]


def test_diagonalising_by_hand_agrees_with_the_solver(tmp_path):
    ht.write(tmp_path / "W.h5", "W", 9)
    expected = Hamiltonian([Bosons(1)] * 2, 6, contact=1).lowest(4)[0]
    assert run_example("by_hand.py", tmp_path, "W.h5") == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("name", "n", "g"), [("busch_spectrum", 2, 10), ("fermionisation", 4, 20)])
def test_plots_are_drawn(name, n, g, tmp_path):
    expected = Hamiltonian([Bosons(n)], 6, contact=g).lowest(1)[0][0]
    assert run_example(f"{name}.py", tmp_path)[-1] == pytest.approx(expected, abs=1e-6)
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("contact", ["20", "30"])
def test_pyscf_agrees_in_the_example(contact, tmp_path):
    pytest.importorskip("pyscf")
    theirs, ours = run_example("pyscf_fci.py", tmp_path, "--max-degree", "9", "--contact", contact)
    assert theirs == pytest.approx(ours, abs=2e-8)


@pytest.mark.parametrize("compression", [None, "gzip"])
def test_the_c_reader_finds_entries(compression, tmp_path):
    query = ["pkg-config", "--cflags", "--libs", "hdf5", "zlib"]
    if not (shutil.which("cc") and shutil.which(query[0])) or subprocess.call([*query, "--exists"]):
        pytest.skip("needs a C compiler and the HDF5 development package")
    flags = subprocess.check_output(query, text=True).split()
    reader, path = tmp_path / "read_w", tmp_path / "W.h5"
    source = ROOT / "examples" / "read_w.c"
    subprocess.run(["cc", "-Wall", "-Wextra", "-Werror", source, "-o", reader, *flags], check=True)

    def read(*indices):
        return subprocess.run([reader, path, *map(str, indices)], capture_output=True, text=True)

    W = ht.build("W", 40)
    W.save(path, compression=compression)
    for a in [[0] * 4, [40] * 4, *np.random.default_rng(0).integers(0, 41, (30, 4)).tolist()]:
        assert float(read(*a).stdout) == W[*a]
    assert "not a degree" in read(41, 0, 0, 1).stderr
    if not compression:
        path.write_bytes(path.read_bytes().replace(W.packed[5:7].tobytes(), bytes(16)))
        assert "damaged" in read(0, 0, 0, 0).stderr
    ht.build("Y", 3).save(path, overwrite=True)
    assert "not a packed W" in read(1, 0, 1, 0).stderr
