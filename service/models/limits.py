"""The limits on the size of requests and on waiting work.

A *table* is a request with many rows, each of them the inputs for one radio link. A *job* is work
that runs in the background. `evaluation/solving/cost.py` applies the limits on a table's work.
"""

MAX_BODY_BYTES = 2**20
"""The most for any request body other than an uploaded table."""
MAX_BATCH_BYTES = 32 * 2**20
"""The most for an uploaded table. A gzipped one is held to it again once it is unpacked."""
MAX_WORKBOOK_BYTES = 2**30
"""The most for a workbook's unpacked XML, which takes up to 200 bytes for a cell."""
MAX_SHEET_BYTES = 128 * 2**20
"""The most for the values in the sheet that is read."""
MAX_NESTING = 32
"""How deep a JSON body may nest."""
MAX_ROWS = 100_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000
MAX_REPLY_BYTES = 2**31
"""The most that the headers may take in a JSON reply, where every row repeats them."""
MAX_MASTS = 1_000
MAX_SERIES = 100
"""The most curves in one sweep."""
MAX_CHANNELS = 256
"""The most different fading channels in a table. Each needs lookup tables of its own."""
MAX_SEARCHES = 200_000
"""The most slow searches in a table. A search finds the best settings for one row."""
MAX_ADAPTIVE_SEARCHES = 10_000
"""The same for the scheme `pa_harq_adaptive`."""
SEARCHES_PER_TARGET = 10
"""A row that asks for the SNR that meets a target counts as this many searches."""
SEARCHES_PER_MANY_BITS = 20
"""A search with `feedback_bits` of 4 or more counts this many times."""
TIMES_FOR_A_JOB = 10
"""A job may have so many times the channels and the searches."""
MAX_WAITING_TABLES = 16
"""How many requests may wait or run in each of the two classes of work that take over 1 s."""
MAX_WAITING_SEARCHES = 256
"""The same for each of the two shorter classes. The length decides, not the kind of request."""
MAX_UNFINISHED_JOBS = 1_000
MAX_WAIT_S = 60
"""The largest value of the option `wait`, which holds a reply until its job ends."""
