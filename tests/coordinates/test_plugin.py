import pytest
from astropy.coordinates import (
    GCRS,
    get_body,
    get_body_barycentric,
    get_body_barycentric_posvel,
    solar_system,
)
from astropy.time import Time
from support import JPL_DATES, JPL_KM, tdb

from astropy_melpomene import (
    MelpomeneError,
    MelpomeneWarning,
    files,
    melpomene_source,
    register,
    unregister,
)

HOOK = "_get_body_barycentric_posvel"
TIME = tdb(JPL_DATES[0])


@pytest.fixture(autouse=True)
def modern_and_clean():
    original = getattr(solar_system, HOOK)
    with melpomene_source.set("modern"):
        yield
    unregister()
    setattr(solar_system, HOOK, original)


def known():
    try:
        get_body_barycentric("melpomene", TIME)
    except KeyError:
        return False
    return True


def test_functions_imported_earlier_are_served():
    assert not known()
    register()
    assert type(get_body("Melpomene", TIME).frame) is GCRS
    position = get_body_barycentric_posvel("melpomene", TIME)[0] - get_body_barycentric("sun", TIME)
    assert position.xyz.to_value("km") == pytest.approx(JPL_KM[0], abs=3)


def test_it_is_repeatable_and_undone_at_once():
    original = getattr(solar_system, HOOK)
    register(), register()
    unregister()
    assert getattr(solar_system, HOOK) is original
    unregister()
    assert not known()


def test_blocks_nest_and_survive_errors():
    with pytest.raises(ZeroDivisionError), register():
        with register():
            pass
        assert known()
        raise ZeroDivisionError
    assert not known()


def test_no_other_body_changes_kernel_chains_included(tmp_path):
    kernel = str(tmp_path / "planets.bsp")
    files.write_spk(kernel, start="2026-01-01", stop="2027-01-01")

    def results():
        asked = [("mars", None), ("moon", None), ("earth", kernel), ([(0, 3), (3, 399)], kernel)]
        return [get_body_barycentric(body, TIME, each).xyz.value.tolist() for body, each in asked]

    before = results()
    with register():
        assert results() == before
        with pytest.raises(KeyError, match="vesta"):
            get_body("vesta", TIME)


def test_the_tables_still_warn_and_refuse():
    with register(), melpomene_source.set("tables"):
        with pytest.warns(MelpomeneWarning, match="modern"):
            get_body("melpomene", TIME)
        with pytest.raises(MelpomeneError, match="outside"):
            get_body_barycentric("melpomene", Time("1400-01-01", scale="tt"))


def test_another_packages_wrapper_is_kept():
    register()
    ours = getattr(solar_system, HOOK)
    setattr(solar_system, HOOK, theirs := lambda *args, **kwargs: ours(*args, **kwargs))
    unregister()
    assert getattr(solar_system, HOOK) is theirs
    assert not known()


@pytest.mark.parametrize("change", ["removed", "bypassed"])
def test_a_moved_hook_is_reported(monkeypatch, change):
    original = getattr(solar_system, HOOK)
    if change == "removed":
        monkeypatch.delattr(solar_system, HOOK)
    else:
        monkeypatch.setattr(solar_system, "get_body_barycentric_posvel", original)
    with pytest.raises(MelpomeneError, match=r"cannot work with astropy \d.*frame='gcrs'"):
        register()
    assert getattr(solar_system, HOOK, original) is original
