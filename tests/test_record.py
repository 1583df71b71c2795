import numpy as np

from anmctl.record import Record


def test_a_batch_keeps_the_shape_and_type_of_empty_arrays():
    rows = [Record(cost=float(row), moves=np.zeros((0, 2), np.int64), limits=np.full(2, row)) for row in range(3)]
    batch = Record.stacked(rows)
    assert batch.cost.tolist() == [0, 1, 2]
    assert batch.limits.tolist() == [[0, 0], [1, 1], [2, 2]]
    assert (batch.moves.shape, batch.moves.dtype) == ((3, 0, 2), np.int64)
