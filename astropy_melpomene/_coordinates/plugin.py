"""Melpomene in astropy's own calls. This is the only file that touches a private astropy name.

Astropy has no hook for a new body, but its `get_body` and barycentric calls all look up one module
global at the time of the call. Wrapping that serves code that imported them earlier, too.
"""

from contextlib import AbstractContextManager, ExitStack
from typing import Any

import astropy
from astropy.coordinates import solar_system

from .._base.errors import MelpomeneError
from .._base.names import is_melpomene
from .._base.source import check_span
from .._clock.instants import Instants
from .._sources.choice import LIGHT_TIME_MARGIN, resolve, warn_of_extrapolation
from .bodies import barycentric_posvel
from .planets import ephemeris_name

_HOOK = "_get_body_barycentric_posvel"
#: Asked for as a body, this comes back if the calls really pass through the wrapper.
_PROBE = object()


class _Wrapper:
    def __init__(self, original: Any) -> None:
        self.original = original

    def __call__(self, body: Any, *args: Any, **kwargs: Any) -> Any:
        if self is _installed and body is _PROBE:
            return _PROBE
        if self is _installed and is_melpomene(body):
            return _melpomene(*args, **kwargs)
        return self.original(body, *args, **kwargs)


_installed: _Wrapper | None = None


def _melpomene(time: Any, ephemeris: Any = None, get_velocity: bool = True) -> Any:
    source, instants = resolve(None), Instants.of(time)
    # Astropy asks for the time at which the light left, a little before the user's.
    check_span(source, instants.jd_tdb, LIGHT_TIME_MARGIN)
    warn_of_extrapolation(source, instants.jd_tdb, LIGHT_TIME_MARGIN)
    state = barycentric_posvel(source, instants, ephemeris_name(ephemeris))
    return state if get_velocity else state[0]


def _hook_answers() -> bool:
    calls = (solar_system.get_body_barycentric, solar_system.get_body_barycentric_posvel)
    try:
        return all(call(_PROBE, None) is _PROBE for call in calls)
    except Exception:  # whatever an astropy that bypasses the wrapper makes of the probe
        return False


def _install() -> None:
    global _installed
    if _installed is None and hasattr(solar_system, _HOOK):
        _installed = _Wrapper(getattr(solar_system, _HOOK))
        setattr(solar_system, _HOOK, _installed)
    if not _hook_answers():
        unregister()
        raise MelpomeneError(
            f"register() cannot work with astropy {astropy.__version__}: its get_body no longer "
            f"goes through {_HOOK}. Call astropy_melpomene.get_body(..., frame='gcrs') instead"
        )


def register() -> AbstractContextManager[Any]:
    """Make astropy's own ``get_body("melpomene", time)`` and barycentric calls work.

    They use `melpomene_source`, and `get_body` returns GCRS, as astropy promises. No other body
    changes. Calling again does no harm. Used in a ``with`` statement, it leaves things at the end
    as it found them.
    """
    was_installed = _installed is not None
    _install()
    restore = ExitStack()
    restore.callback(_install if was_installed else unregister)
    return restore


def unregister() -> None:
    """Undo `register`, however often it was called."""
    global _installed
    # If someone has since wrapped our wrapper, it stays in their chain and passes everything on.
    hook = getattr(solar_system, _HOOK, None)
    if isinstance(hook, _Wrapper):
        setattr(solar_system, _HOOK, hook.original)
    _installed = None
