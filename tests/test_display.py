"""How results print."""

from typing import NamedTuple
from xml.etree import ElementTree

import jax
import numpy as np

import jaxsec as js
from jaxsec.display import as_html, as_text


class Result(NamedTuple):
    states: object
    elements: object
    status: object
    resonance: object

    __repr__ = as_text
    _repr_html_ = as_html


def result(shape):
    a = 10.0 + np.arange(np.prod(shape, dtype=int)).reshape(shape)
    status = np.where(a == 11, js.Status.RESONANT, js.Status.SECULAR)
    pairs = np.broadcast_to([3, 2], (*shape, 2))
    return Result(np.zeros((*shape, 6)), js.Elements(a, *[a / 7] * 5), status, pairs)


def test_one_orbit_has_a_line_for_each_number():
    lines = [line.split() for line in repr(result(())).splitlines()]
    assert js.Status.SECULAR.message in " ".join(lines[0])
    for line in (["status", "secular"], ["elements.e", "1.42857"], ["resonance", "3:2"]):
        assert line in lines
    assert lines[-1] == ["Arrays:", "states", "(6,)."]


def test_a_huge_batch_shows_its_counts_and_its_ends():
    lines = repr(result((500, 400))).splitlines()
    assert lines[0] == "Result of 500 × 400 orbits: 199,999 secular, 1 resonant"
    assert len(lines) < 20 and max(map(len, lines)) <= 100
    assert lines[3].split()[:4] == ["0,", "1", "resonant", "11"]
    assert lines[8].split()[:4] == ["499,", "399", "secular", "200009"]


def test_the_notebook_has_the_same_table():
    rows = ElementTree.fromstring(result((2,))._repr_html_()).iter("tr")
    cells = [[cell.text for cell in row][1:3] for row in rows]
    assert cells == [["status", "elements.a"], ["secular", "10"], ["resonant", "11"]]


def test_whatever_stands_in_for_the_arrays_prints_as_text():
    seen = []
    jax.eval_shape(lambda traced: seen.append(repr(traced)), result((2,)))
    assert "Tracer" in seen[0]
    assert "0 orbits" in repr(result((0,)))
    marked = jax.tree.map(lambda _: "<script>", result(()))
    assert "status='<script>'" in repr(marked) and "<script>" not in marked._repr_html_()
    assert "99" in repr(result(())._replace(status=99, states=None))
