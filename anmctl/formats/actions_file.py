"""Recorded orders: the action columns of a run's steps.csv, or a table like it."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from anmctl.arrays import Bools, Floats
from anmctl.devices.declaration import Order
from anmctl.errors import InputError, suggest
from anmctl.formats.series import Table, read_table
from anmctl.formats.step_columns import order_columns
from anmctl.simulation.case import Case
from anmctl.simulation.state import Action

MOST_MOVES = 200
"""The largest whole-number order that a file may hold."""


def read_actions(path: Path, case: Case, steps: int, ignored: Collection[str] = ()) -> list[Action]:
    """The orders of the first `steps` steps. A blank or a missing column is no order. `ignored` ones may be there."""
    known = order_columns(case)
    table = read_table(path, wanted=["step"])
    step_column = table.find("step")
    # A load has no service at a low level of flexibility, which matters only if the file orders it.
    dormant = [f"{name}.activate" for name in case.loads.names if f"{name}.activate" not in known]
    places = _match_columns(table, step_column, [*known, *dormant], ignored)
    if len(table.records) < steps:
        cause = f"holds orders for {len(table.records)} steps, and the run has {steps}"
        raise InputError(cause, "Add rows, or lower `steps`.", path)
    try:
        numbering, *columns = table.numbers([step_column, *places.values()])[:, :steps]
    except InputError as error:  # its mend names options that only series have
        mend = "Give plain numbers, and a blank for no order. Decimal points, with commas between cells, always work."
        raise InputError(error.cause, mend, error.file, error.place) from None
    _refuse(table, step_column, numbering != np.arange(steps), "is out of sequence", "Number the rows 0, 1, 2 and on.")

    orders = Action.idle(case).repeated(steps)
    for (name, column), values in zip(places.items(), columns, strict=True):
        given = ~np.isnan(values)
        if name in dormant:
            cause = "orders a service that this load does not offer at this level of flexibility"
            _refuse(table, column, given & (values != 0), cause, "Raise `flex`, or remove the order.")
            continue
        order, device = known[name]
        _check_values(table, column, order, np.where(given, values, 0))
        if order in case.services.ORDERS:
            _check_spacing(table, column, case.services.duration[device], np.where(given, values, 0))
        orders[order.name][given, device] = values[given]
    return [orders.row(step) for step in range(steps)]


def _match_columns(table: Table, step_column: int, names: list[str], ignored: Collection[str]) -> dict[str, int]:
    exact = {" ".join(name.split()): name for name in (*ignored, *names)}
    loose = {title.casefold(): name for title, name in exact.items()}
    places: dict[str, int] = {}
    for column, title in enumerate(table.header):
        name = exact.get(title) or loose.get(title.casefold())
        if column == step_column or name in ignored or (name is None and not any(table.text(column))):
            continue
        if name is None:
            mend = f"Remove it, or rename it. {suggest(title, names)}"
            raise InputError(f"the column {title!r} is no order of this case", mend, table.path)
        if name in places:
            raise InputError(f"the column {title!r} is given twice", "Keep one of them.", table.path)
        places[name] = column
    return places


def _check_values(table: Table, column: int, order: Order, values: Floats) -> None:
    if order.is_limit:
        _refuse(table, column, values < 0, "is a negative limit", "Give 0 or more, or a blank for no limit.")
    elif order.is_switch:
        _refuse(table, column, ~np.isin(values, (0, 1)), "is neither 0 nor 1", "Give 1 to start it.")
    elif order.is_event:
        wrong = (values % 1 != 0) | (abs(values) > MOST_MOVES)
        _refuse(table, column, wrong, f"is no {order.column.replace('_', ' ')}", "Give a whole number.")


def _check_spacing(table: Table, column: int, duration: int, values: Floats) -> None:
    starts = np.flatnonzero(values)
    early = np.isin(np.arange(len(values)), starts[1:][np.diff(starts) <= duration])
    mend = f"Leave at least {duration + 1} steps between two starts."
    _refuse(table, column, early, "starts a service that is still running", mend)


def _refuse(table: Table, column: int, wrong: Bools, cause: str, mend: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise table.error(row, column, f"{table.cells(row)[column]!r} {cause}", mend)
