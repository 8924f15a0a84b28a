"""One table, written in each form that /batch takes, by libraries that share nothing with it."""

import csv
import gzip
import io
import json

import pandas as pd
import xlwt


def delimited(frame, delimiter=",", **options):
    return frame.to_csv(sep=delimiter, index=False, **options).encode()


def workbook(engine, **sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine=engine) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


def xls(frame):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Log")
    for number, row in enumerate([frame.columns, *frame.astype(object).to_numpy()]):
        for column, cell in enumerate(row):
            if not pd.isna(cell):
                sheet.write(number, column, cell)
    book.save(file)
    return file.getvalue()


def _json(orient, **options):
    return lambda frame: frame.to_json(orient=orient, double_precision=15, **options).encode()


FORMS = {
    "csv": delimited,
    "tabs with a trailing one": lambda frame: delimited(
        frame, "\t", lineterminator="\t\n", quoting=csv.QUOTE_NONNUMERIC
    ),
    "semicolons": lambda frame: delimited(frame, ";", decimal=",", na_rep="#N/A"),
    "spaces": lambda frame: delimited(frame, " ", na_rep="NA", quoting=csv.QUOTE_NONNUMERIC),
    "gzip": lambda frame: gzip.compress(delimited(frame, na_rep="-")),
    "xlsx": lambda frame: workbook("openpyxl", Log=frame),
    "ods": lambda frame: workbook("odf", Log=frame),
    "xls": xls,
    **{f"pandas {o}": _json(o) for o in ("records", "columns", "index", "split")},
    "pandas table": _json("table", index=False),
    "JSON Lines": _json("records", lines=True),
    "json.dumps with NaN": lambda frame: json.dumps(frame.to_dict("records")).encode(),
    "lists": lambda frame: json.dumps(frame.to_dict("list")).encode(),
    "R": lambda frame: json.dumps(
        [{n: [v] for n, v in row.items() if not pd.isna(v)} for row in frame.to_dict("records")]
    ).encode(),
}
