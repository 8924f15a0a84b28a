"""Defines the `paharq` group, and adds every Click command of the modules beside this one.

A module must be named in the loop at the end for its commands to be found. Importing this file also
sets standard output and standard error to escape any character that they cannot encode.
"""

import io
import sys

import click

from paharq_core import __version__
from service.cli import calculations, line, serve, simulate, tables


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="paharq %(version)s")
def paharq() -> None:
    """Rates, loss and required SNR of a vehicle link with a predictor antenna and HARQ.

    Every command but `serve` works with no server. Bad input exits with status 2.

    \b
    Examples:
      paharq optimize --snr-db 20 --sigma 0.1 --min-rate 2
      paharq batch log.csv --min-rate 1 -o rates.xlsx
    """


for stream in (sys.stdout, sys.stderr):
    if isinstance(stream, io.TextIOWrapper):  # A pipe on Windows may be unable to encode σ.
        stream.reconfigure(errors="backslashreplace")
for module in (calculations, simulate, tables, line, serve):
    for command in vars(module).values():
        if isinstance(command, click.Command):
            paharq.add_command(command)
