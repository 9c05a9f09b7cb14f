"""Orbits by name, from JPL's Small-Body Database. astroquery is imported only here."""

import json
from collections.abc import Sequence
from typing import Any

from jaxsec.errors import InputError
from jaxsec.io.catalogue.assemble import to_catalogue
from jaxsec.io.catalogue.formats.fitted import sbdb_table
from jaxsec.io.catalogue.options import Options
from jaxsec.orbits.catalogue import Catalogue

_MATCHES_SHOWN = 5


def look_up(names: Sequence[str]) -> Catalogue:
    """A row for each name, number or designation, with its covariance where JPL has one."""
    return to_catalogue(sbdb_table([_answer(name.strip()) for name in names]), Options.parse())


def _answer(name: str) -> dict[str, Any]:
    try:
        import requests
        from astroquery.jplsbdb import SBDB, conf
    except ImportError:
        raise InputError(
            "--object with no FILE asks JPL through astroquery: pip install astroquery."
        ) from None
    if not name:
        raise InputError("--object is empty: give a name, a number or a designation.")
    try:
        # The parsed answer would fail on some units, and the cache would keep a failure for a week.
        reply = SBDB.query_async(name, full_precision=True, covariance="mat", cache=False)
    except requests.Timeout:
        raise InputError(
            f"JPL timed out after {conf.timeout} s on {name!r}: try again later, or give a FILE."
        ) from None
    except (requests.RequestException, OSError):
        raise InputError(
            f"cannot reach JPL for {name!r}: check the network connection, or give a FILE."
        ) from None
    try:
        answer = dict(json.loads(reply.text, parse_float=str))
    except (TypeError, ValueError):
        answer = {}
    if isinstance(answer.get("orbit"), dict) and "object" in answer:
        return answer
    if isinstance(matches := answer.get("list"), list) and matches:
        shown = [str(x.get("name") or x.get("pdes")) for x in matches[:_MATCHES_SHOWN]]
        raise InputError(
            f"{name!r} is ambiguous: JPL has {len(matches):,} matches, such as "
            f"{'; '.join(' '.join(match.split()) for match in shown)}. Give one's number or "
            "designation."
        )
    message = " ".join(str(answer.get("message", "")).split())[:200]
    if "not found" in message:
        raise InputError(
            f"{name!r} was not found among JPL's small bodies: check the spelling, or give its "
            "number or designation."
        )
    reason = message or f"HTTP {getattr(reply, 'status_code', 'reply')} with no orbit in it"
    raise InputError(f"JPL gave no orbit for {name!r} ({reason}): check it, or try again later.")
