import decimal
import pickle
import sys
from decimal import Decimal

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from twins import SMALL, dense_twin, packed_tuples, reference_rows

import hermite_tensors as ht
from hermite_tensors._exact import integrals as _exact

# The closed forms up to level 6 in Anh-Tai et al., arXiv:2411.15541.
PUBLISHED = {
    "0000": "1/sqrt(2*pi)",
    "2000": "-1/(4*sqrt(pi))",
    "1100": "1/(2*sqrt(2*pi))",
    "4000": "sqrt(3/pi)/16",
    "3100": "-sqrt(3/pi)/8",
    "2200": "3/(8*sqrt(2*pi))",
    "2110": "1/(8*sqrt(pi))",
    "1111": "3/(4*sqrt(2*pi))",
    "6000": "-sqrt(5/(2*pi))/32",
    "5100": "sqrt(15/pi)/32",
    "4200": "-5*sqrt(3/(2*pi))/32",
    "4110": "-3*sqrt(3/pi)/32",
    "3300": "5*sqrt(2/pi)/32",
    "3210": "sqrt(3/(2*pi))/16",
    "3111": "-sqrt(3/pi)/16",
    "2220": "1/(32*sqrt(pi))",
    "2211": "7*sqrt(2/pi)/32",
    "000000": "1/(pi*sqrt(3))",
    "200000": "-sqrt(2/3)/(3*pi)",
    "110000": "1/(3*pi*sqrt(3))",
    "400000": "sqrt(2)/(9*pi)",
    "310000": "-sqrt(2)/(9*pi)",
    "220000": "1/(3*pi*sqrt(3))",
    "211000": "0",
    "111100": "1/(3*pi*sqrt(3))",
    "600000": "-2*sqrt(5/3)/(27*pi)",
    "510000": "sqrt(10)/(27*pi)",
    "420000": "-4/(27*pi)",
    "411000": "-sqrt(2)/(27*pi)",
    "330000": "7/(27*pi*sqrt(3))",
    "321000": "1/(27*pi)",
    "311100": "-2*sqrt(2)/(27*pi)",
    "222000": "-sqrt(2/3)/(9*pi)",
    "221100": "1/(9*pi*sqrt(3))",
    "211110": "sqrt(2/3)/(9*pi)",
    "111111": "5/(9*pi*sqrt(3))",
}


def test_every_reference_value_is_met_to_the_last_bit():
    rows = list(reference_rows())
    assert len(rows) == 344 + 47
    for kind, indices, text in rows:
        assert ht.integral(*indices, kind=kind) == float(text), (kind, indices)
        assert ht.closed_form(*indices, kind=kind).decimal(25) == Decimal(text), (kind, indices)


def test_closed_forms_are_the_published_ones():
    low = [a for kind in "WU" for a in packed_tuples(kind, 6) if sum(a) <= 6]
    assert {"".join(map(str, a)) for a in low} == set(PUBLISHED)
    for name, text in PUBLISHED.items():
        assert sympy.sympify(str(ht.closed_form(*map(int, name)))) == sympy.sympify(text), name


@pytest.mark.parametrize(
    ("indices", "text", "latex"),
    [
        ("2110", "1/(8*sqrt(pi))", r"\frac{1}{8 \sqrt{\pi}}"),
        ("0000", "1/sqrt(2*pi)", r"\frac{1}{\sqrt{2 \pi}}"),
        ("3100", "-sqrt(3)/(8*sqrt(pi))", r"-\frac{\sqrt{3}}{8 \sqrt{\pi}}"),
        ("321000", "1/(27*pi)", r"\frac{1}{27 \pi}"),
        ("000", "sqrt(2)/(sqrt(3)*pi**(1/4))", r"\frac{\sqrt{2}}{\sqrt{3} \pi^{1/4}}"),
        ("0" * 10, "1/(sqrt(5)*pi**2)", r"\frac{1}{\sqrt{5} \pi^{2}}"),
        ("77", "1", "1"),
        ("211000", "0", "0"),
    ],
)
def test_closed_forms_read_as_a_person_writes_them(indices, text, latex):
    value = ht.closed_form(*map(int, indices))
    assert (str(value), value.latex(), value._repr_latex_()) == (text, latex, f"${latex}$")


@pytest.mark.parametrize(("kind", "M"), SMALL)
def test_integrals_match_quadrature_in_any_order(kind, M):
    dense = dense_twin(kind, M)
    for a in np.random.default_rng(0).integers(0, M + 1, (150, dense.ndim), np.uint8):
        assert abs(ht.integral(*a, kind=kind) - dense[*a]) < 2e-14


@given(st.lists(st.integers(0, 60), min_size=4, max_size=4).filter(lambda a: sum(a) % 2 == 0))
def test_the_single_sum_equals_the_sum_of_moments(a):
    assert _exact._mean_of_four(a) == _exact._mean(a)


@given(st.lists(st.integers(0, 12), min_size=2, max_size=12))
def test_sympy_agrees_on_text_float_and_digits(a):
    value = ht.closed_form(*a)
    parsed = sympy.sympify(str(value))
    assert parsed == sympy.sympify(value)
    digits = Decimal(str(parsed.evalf(90)))
    assert (float(value), value.decimal(60)) == (float(digits), decimal.Context(60).plus(digits))


def test_equality_is_exact():
    value = ht.closed_form(2, 2, 0, 0, 0, 0)
    assert value == ht.closed_form(1, 1, 1, 1, 0, 0) == pickle.loads(pickle.dumps(value))
    assert len({value, ht.closed_form(1, 1, 0, 0, 0, 0), ht.closed_form(0, 0, 0, 0)}) == 2
    assert value != float(value)
    assert ht.closed_form(2, 1, 1, 0, 0, 0) == ht.closed_form(1, 0, 0) == 0
    assert repr(ht.integral(2, 1, 1, 0, 0, 0)) == "0.0"


def test_huge_integers_print_and_tiny_values_keep_their_digits():
    assert ht.integral(180, 0, 0, 0) == 7.85345516457012e-29
    assert ht.integral(10_000, 0, 0, 0) == 0.0 < ht.closed_form(10_000, 0, 0, 0).decimal(5)
    value = ht.closed_form(5000, 4999, 4998, 4997)
    assert max(map(len, str(value).split("/"))) > sys.get_int_max_str_digits()
    assert float(sympy.sympify(value).evalf(30)) == float(value)


def test_the_callers_decimal_settings_do_not_matter():
    with decimal.localcontext(decimal.Context(3, decimal.ROUND_UP, -9, 9, traps=[decimal.Inexact])):
        assert ht.integral(180, 0, 0, 0) == 7.85345516457012e-29


@pytest.mark.parametrize(
    ("indices", "kind", "error", "named"),
    [
        ((1,), None, ValueError, "2 to 12"),
        ((0,) * 13, None, ValueError, "not 13"),
        (((0, 0, 0, 0),), None, TypeError, "tuple"),
        ((1, -1), None, ValueError, "-1"),
        ((1, 1.0), None, TypeError, "1.0"),
        ((1, True), None, TypeError, "True"),
        ((1, 1), "Y", ValueError, "Y takes 4"),
        ((1, 1), "Z", ValueError, "'Z'"),
        ((10_001, 0, 0, 0), "Y", ValueError, "10000"),
        ((10**9,) * 6, None, ValueError, "6600"),
    ],
)
def test_bad_arguments_are_named(indices, kind, error, named):
    with pytest.raises(error, match=named):
        ht.integral(*indices, kind=kind)
