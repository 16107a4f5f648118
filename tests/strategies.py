"""Random small systems, for Hypothesis."""

from first_quantised import owners
from hypothesis import strategies as st

from hermite_tensors.fewbody import Bosons, Fermions

kinds = st.sampled_from([Bosons, Fermions])
parities = st.sampled_from([None, 1, -1])


def mixtures(fewest=1, most_of_a_kind=3, most_species=3):
    """Up to four particles, which the first-quantised twin can hold."""
    masses = st.sampled_from([1, 1, 0.5, 3])
    one = st.builds(lambda kind, *rest: kind(*rest), kinds, st.integers(1, most_of_a_kind), masses)
    lists = st.lists(one, min_size=1, max_size=most_species)
    return lists.filter(lambda species: fewest <= len(owners(species)) <= 4)
