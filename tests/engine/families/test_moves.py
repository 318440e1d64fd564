"""Varying the times of moves, where one key overrides another."""

import warnings

import pytest

import qinvert as qi
from qinvert.workflows.sweeps.plan import Plan


def three_queues(**switches):
    """A matrix gives the move from A to B, the set-up of C that from B, and C's own the last."""
    own = {
        "A": {"switchover": 1, "switchover_to": {"B": 2}},
        "B": {"switchover": 3, "setup": 4},
        "C": {"switchover": 5, "setup": qi.Exponential(6)},
    }
    queues = [qi.Queue(name=name, arrival_rate=0.1, service=1, **own[name]) for name in own]
    return qi.PollingModel(queues, **switches)


@pytest.mark.parametrize("by_sweep", [False, True])
@pytest.mark.parametrize(
    ("paths", "switches", "unused"),
    [
        (["A.switchover"], {}, ["A.switchover"]),
        (["B.switchover.mean", "C.setup.mean"], {}, ["B.switchover.mean"]),
        (["B.setup"], {}, ["B.setup"]),
        (["B.setup"], {"skip_empty": True}, []),
        (
            ["*.switchover.mean", "A.switchover_to.B", "route[1].switchover"],
            {},
            ["A.switchover_to.B"],
        ),
        (["A.switchover_to.C"], {}, ["A.switchover_to.C"]),
        (["A.switchover_to.C"], {"skip_empty": True}, []),
        (["*.switchover", "A.setup"], {}, ["*.switchover"]),
    ],
)
def test_a_time_that_no_move_takes_gets_a_warning(paths, switches, unused, by_sweep):
    model, grid = three_queues(**switches), {path: [-1, 1, 2] for path in paths}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if by_sweep:
            Plan.parse({"model": model, "grid": grid, "outputs": {"stats": "mean"}})
        else:
            model.vary(grid)
    assert [str(each.message).split(" has no effect")[0] for each in caught] == unused


def test_a_key_of_a_changeover_edits_the_set_up_that_is_in_force():
    model = three_queues()
    # The three moves take 2, 6 and 5, at a load of 0.3.
    spread = model.vary({"B.switchover_to.C.shift": [0, 1]})
    assert spread.cycle_time("A").mean() == pytest.approx([13 / 0.7, 14 / 0.7])
    same = model.vary({"B.switchover_to.C.mean": 6})
    assert same.queues[1].switchover_to["C"] == qi.Exponential(6)


def test_a_key_of_a_changeover_edits_the_switch_over_that_a_skipping_server_takes():
    varied = three_queues(skip_empty=True).vary({"B.switchover_to.A.scv": 0.5})
    assert varied.queues[1].switchover_to["A"].form.mean == pytest.approx(5)
