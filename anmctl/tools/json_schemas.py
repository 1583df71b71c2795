"""JSON Schemas of the YAML files, with which editors complete and check them."""

import json
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from anmctl.experiment.spec import ExperimentSpec
from anmctl.formats.case.schema import case_schema
from anmctl.studies.bounds.spec import BoundsSpec
from anmctl.studies.connection.spec import ConnectSpec, HeadroomSpec
from anmctl.studies.day_ahead.spec import DayAheadSpec
from anmctl.studies.decide.method import DecideSpec
from anmctl.studies.fit.spec import FitSpec
from anmctl.studies.microgrid.spec.keys import MicrogridSpec
from anmctl.studies.reinforcement.catalogue import Catalogue
from anmctl.studies.reinforcement.spec import ReinforceSpec
from anmctl.studies.tree.method import TreeSpec


def file_schemas() -> dict[str, type[BaseModel]]:
    return {
        "case": case_schema(),
        "experiment": ExperimentSpec,
        "connect": ConnectSpec,
        "headroom": HeadroomSpec,
        "reinforce": ReinforceSpec,
        "catalogue": Catalogue,
        "decide": DecideSpec,
        "build-tree": TreeSpec,
        "fit-models": FitSpec,
        "day-ahead": DayAheadSpec,
        "bounds": BoundsSpec,
        "size-microgrid": MicrogridSpec,
    }


class _AsTyped(GenerateJsonSchema):
    """Takes what users may type, such as one value for a list, and not only what that is read as."""

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        read_as = super().function_before_schema(schema)
        kinds = getattr(schema["function"]["function"], "also_takes", ())
        others = [_entry_of(read_as) if kind == "one" else {"type": kind} for kind in kinds]
        return {"anyOf": [*others, read_as]} if others else read_as

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _entry_of(listed: dict[str, Any]) -> dict[str, Any]:
    return dict(listed.get("items", {}))


def schema_files() -> dict[str, str]:
    """The text of each, by the name of its file."""
    texts = {}
    for kind, model in file_schemas().items():
        schema = model.model_json_schema(schema_generator=_AsTyped)
        head = {"$schema": _AsTyped.schema_dialect, "title": f"anmctl {kind}"}
        body = {key: value for key, value in schema.items() if key not in ("title", "description")}
        texts[f"{kind}.schema.json"] = json.dumps(head | body, ensure_ascii=False) + "\n"
    return texts
