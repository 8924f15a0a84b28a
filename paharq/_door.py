"""Python's values as the service's requests, and its replies as result classes."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar, get_args

import orjson

from paharq._values import as_json, frame_as_json, is_dataframe, plain
from service.formats.forms import fields_of, unique
from service.models.declarations import Fields, declared
from service.models.overriding import overridden
from service.models.problems import ProblemError, invalid
from service.models.requests import ROW_FIELDS
from service.models.results import Reply, ResultWarning
from service.models.table_requests import Overrides
from service.models.table_results import BatchResult, RowError, RowIndex
from service.models.validation import validate
from service.tables.options import FileOptions, PlotOptions
from service.tasks import BatchTask, TableTask, Upload, write_table

Arguments = ParamSpec("Arguments")
T = TypeVar("T")
Request = TypeVar("Request", bound=Fields)
Table = TypeVar("Table", bound=Reply)


class DataFrame(Protocol):
    """Enough of pandas' class, which need not be installed."""

    def to_numpy(self, *arguments: Any, **options: Any) -> Any: ...


ScenarioFile: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | None
Rows: TypeAlias = (
    str | os.PathLike[str] | Iterable[Mapping[str, Any]] | Mapping[str, Any] | DataFrame
)


class RequestError(ValueError):
    """A request that is not valid, or has no answer. `problem` is what the route would reply."""

    def __init__(self, problem: dict[str, Any]) -> None:
        super().__init__(problem)  # so that it pickles
        self.problem = problem
        self.code = problem["code"]

    def __str__(self) -> str:
        return str(self.problem["detail"])


def taking(*models: type[Fields]) -> Callable[[Callable[Arguments, T]], Callable[Arguments, T]]:
    """Raises a refusal as a ValueError, and shows the fields to `help` and to a notebook."""

    def decorate(function: Callable[Arguments, T]) -> Callable[Arguments, T]:
        @wraps(function)
        def door(*arguments: Arguments.args, **given: Arguments.kwargs) -> T:
            try:
                return function(*arguments, **given)
            except ProblemError as error:
                raise RequestError(error.body()) from None

        signature = inspect.signature(function)
        keyword = inspect.Parameter.KEYWORD_ONLY
        first, rest = signature.parameters.values()
        names = dict.fromkeys(name for model in models for name in model.model_fields)
        keywords = [inspect.Parameter(name, keyword, default=None) for name in names]
        vars(door)["__signature__"] = signature.replace(parameters=[first, *keywords, rest])
        return door

    return decorate


def request(model: type[Request], file: ScenarioFile, given: Mapping[str, Any]) -> Request:
    if isinstance(file, str | os.PathLike):
        base = unique(fields_of(Path(file).read_bytes(), ""))
    elif isinstance(file, Mapping | None):
        base = plain(file or {})
    else:
        raise invalid("file", "Give a path or a dict first, and each field as a keyword.")
    if "scenario" in model.model_fields and base and base.keys() <= ROW_FIELDS.keys():
        base = {"scenario": base}  # a sweep or a line, from the file of one scenario
    changes = plain(given)
    # Lists and objects, such as a sweep's x, have no other way of being given.
    for name in changes.keys() & model.model_fields.keys() - declared(model).keys():
        base[name] = changes.pop(name)
    unset = {name for name, value in changes.items() if value is None} & declared(model).keys()
    sent = overridden(model, base, changes)
    return validate(model, {name: value for name, value in sent.items() if name not in unset})


def batch_task(rows: Rows, given: Mapping[str, Any]) -> BatchTask:
    fields = plain(given)
    options = {name: fields.pop(name) for name in fields.keys() & FileOptions.model_fields.keys()}
    if isinstance(options.get("column"), str):
        options["column"] = [options["column"]]
    if isinstance(options.get("sheet"), int):
        options["sheet"] = str(options["sheet"])
    defaults = validate(Overrides, fields)
    reading = validate(FileOptions, options)
    return BatchTask(Upload(_content_of(rows)), defaults, reading, PlotOptions(), "json")


def _content_of(rows: Any) -> bytes:
    if isinstance(rows, str | os.PathLike):
        return Path(rows).read_bytes()
    if is_dataframe(rows):
        return frame_as_json(rows)
    if hasattr(rows, "to_frame") and not all(isinstance(row, Mapping) for row in rows):
        raise invalid("rows", "Is a single column. Give a DataFrame, as rows.to_frame() makes.")
    if not isinstance(rows, Iterable):
        raise invalid("rows", "Give a list of dicts, a DataFrame, or the path of a file.")
    return as_json(rows if isinstance(rows, Mapping) else list(rows))


def keep_index(rows: Any, result: BatchResult) -> None:
    if is_dataframe(rows):
        result._index = RowIndex(rows.index)


def table(task: TableTask, result: type[Table]) -> Table:
    """The rows are not checked: one with an error has no numbers, and any may carry columns."""
    content = write_table(task).content
    assert isinstance(content, bytes)
    reply = orjson.loads(content)
    (row_class,) = get_args(result.model_fields["rows"].annotation)
    row_class.model_rebuild()
    blank = dict.fromkeys(row_class.model_fields)
    rows = []
    for row in reply["rows"]:
        if "warnings" in row:
            row["warnings"] = [ResultWarning(**warning) for warning in row["warnings"]]
        if "error" in row:
            row["error"] = RowError(**row["error"])
        rows.append(row_class.model_construct(set(row), **blank | row))
    return result.model_validate(reply | {"rows": rows})
