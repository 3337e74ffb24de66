import gzip

import pytest

from pvmodel.cec import LIST_PATH, find_module
from pvmodel.errors import InputError
from tools.build_module_list import module_list


@pytest.mark.parametrize(
    "query",
    ["CS6P-250P", "cs6p 250p", "cs6p250p", "canadian CS6P-250P", "Canadian_Solar_Inc__CS6P_250P"],
)
def test_finds_a_module_whatever_the_case_spaces_and_punctuation(query):
    module = find_module(query)
    assert module.name == "Canadian Solar Inc. CS6P-250P"
    assert (module.sheet.v_oc, module.cells, module.likely_bypass_diodes) == (37.2, 60, 3)


def test_several_matches_are_listed_and_none_is_picked():
    with pytest.raises(InputError, match=r"(?s)3 modules match.*CS6K-300M .*CS6K-300MS .*CS6K-300P "):
        find_module("cs6k-300")


def test_no_match_offers_the_nearest_names():
    with pytest.raises(InputError, match=r"(?s)no module.*nearest.*CS6P-250P"):
        find_module("CS6P-2500P")


def test_a_query_of_only_punctuation_is_refused():
    with pytest.raises(InputError, match="give part"):
        find_module(" - ")


def test_the_shipped_list_has_the_figures_of_pvlibs():
    assert gzip.decompress(LIST_PATH.read_bytes()) == module_list()
