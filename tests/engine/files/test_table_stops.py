"""Priorities, batches and limits in a table."""

import pytest

import qinvert as qi

HEADER = "name,stop,arrival_rate,service,switchover,batch,batch.dist,batch.values,batch.probs,limit"


def load(tmp_path, *rows):
    (path := tmp_path / "line.csv").write_text("\n".join([HEADER, *rows]))
    return qi.load_model(path)


def test_a_table_is_the_model_that_one_would_write(tmp_path):
    model = load(
        tmp_path,
        "rush,press,0.05,1,2,3,,,,",
        "normal,press,0.1,1,,2.5,geometric,,,",
        "other,,0.1,0.5,1,,discrete,1; 4,0.5; 0.5,9",
    )
    sizes = {"dist": "discrete", "values": [1, 4], "probs": [0.5, 0.5]}
    queues = [
        qi.Queue(name="rush", arrival_rate=0.05, service=1, switchover=2, batch=3),
        qi.Queue(
            name="normal", arrival_rate=0.1, service=1, batch={"dist": "geometric", "mean": 2.5}
        ),
        qi.Queue(name="other", arrival_rate=0.1, service=0.5, switchover=1, batch=sizes, limit=9),
    ]
    assert model == qi.PollingModel(queues, route=[["rush", "normal"], "other"])


@pytest.mark.parametrize(
    ("rows", "message", "cell"),
    [
        (["a,1,0.1,1,1", "b,2,0.1,1,1", "c,1,0.1,1,1"], "row 2 has this stop too", (4, 2)),
        (["a,1,0.1,1,1", "b,1,0.1,1,3"], "switch-over of its first row", (3, 5)),
        (["a,1,0.1,1,", "b,1,0.1,1,"], "the cell is empty", (2, 5)),
        (["a,,0.1,1,1,2.5"], "whole number", (2, 6)),
    ],
)
def test_a_mistake_is_traced_to_its_cell(tmp_path, rows, message, cell):
    with pytest.raises(qi.TableError, match=message) as caught:
        load(tmp_path, *rows)
    assert (caught.value.row, caught.value.column) == cell
