"""Rewrite docs/validation.md. The exit status is 1 if an error is larger than allowed."""

import multiprocessing
import sys
from functools import partial

import mpmath
import numpy
import scipy

from tests.servers import ROOT
from tests.validation.page import Page, write_all

if __name__ == "__main__":
    with multiprocessing.Pool() as pool:
        page = Page(partial(pool.starmap, chunksize=1))
        write_all(page)
    verdict = f"**{len(page.failures)} errors are not**" if page.failures else "All errors are"
    introduction = (
        "# Validation\n\n"
        f"`make validate` wrote this page, with NumPy {numpy.__version__}, SciPy "
        f"{scipy.__version__} and mpmath {mpmath.__version__}. The expected\nvalues come from "
        "`tests/oracles`, which shares no code with the product. Rates are in npcu.\n"
        f"{verdict} within [the stated accuracy](model.md#accuracy).\n"
    )
    (ROOT / "docs/validation.md").write_text("\n".join([introduction, *page.lines]), "utf-8")
    sys.exit("\n".join(map(str, page.failures)) or None)
