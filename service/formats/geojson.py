"""Turns GeoJSON (RFC 7946) into the rows of a table, with one row for each feature.

`json_reader` uses it, so that points exported from a map can be uploaded like any other table.
"""

from typing import Any

from service.models.problems import invalid

_COORDINATES = ("longitude", "latitude", "altitude")  # in the order of a position


def is_feature(value: Any) -> bool:
    return type(value) is dict and value.get("type") == "Feature" and "properties" in value


def features_of(document: Any) -> list[Any] | None:
    """The features in a JSON list or object, or None if it is not GeoJSON.

    A plain list of features counts, since that is what a file of JSON Lines gives.
    """
    if type(document) is list:
        return document if document and all(map(is_feature, document)) else None
    if document.get("type") != "FeatureCollection":
        return [document] if is_feature(document) else None
    if type(features := document.get("features")) is not list:
        raise invalid("features", "Give a list, with one feature for each point.")
    return features


def as_row(feature: Any) -> Any:
    """A feature's properties, followed by its coordinates and any id.

    A geometry that is not a point is kept whole, as the cell `geometry`. An added name that a
    property already has gets `feature_` before it.
    """
    if type(feature) is not dict:
        return feature  # `json_reader` marks any row that is not an object as faulty.
    properties = feature.get("properties")
    geometry = feature.get("geometry")
    row = dict(properties) if type(properties) is dict else {}
    place = {} if geometry is None else {"geometry": geometry}
    if type(geometry) is dict and geometry.get("type") == "Point":
        position = geometry.get("coordinates")
        if type(position) is list:
            place = dict(zip(_COORDINATES, position, strict=False))
    if "id" in feature:
        place["id"] = feature["id"]
    return row | {f"feature_{name}" if name in row else name: one for name, one in place.items()}
