"""The bounds in pyproject.toml that an install on this machine does not try."""

import tomllib

from packaging.requirements import Requirement

from tests.support.program import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIRED = {own.name: own for own in map(Requirement, PROJECT["dependencies"])}


def test_h5py_comes_with_an_ordinary_install_only_where_it_has_a_wheel():
    """Elsewhere it is the extra that the message on an OMX file names."""
    marker = REQUIRED["h5py"].marker
    assert [marker.evaluate({"python_version": own}) for own in ("3.14", "3.15")] == [True, False]
    assert Requirement(PROJECT["optional-dependencies"]["omx"][0]).name == "h5py"


def test_libraries_whose_private_names_are_used_have_an_upper_bound():
    """Any release may change those."""
    for name in "numba", "partridge":
        assert "<" in {bound.operator for bound in REQUIRED[name].specifier}
