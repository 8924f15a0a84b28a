"""Finds the rows of a drive-test log that say in words that there was no network, or 2G or 3G.

`batch.read_batch` calls `read_networks` once the `ColumnReader` has read the log's columns. A row
with no network counts as *no service*, which is a rate of zero. A row on 2G or 3G counts as having
*no data*, since its signal level is no RSRP or SINR of LTE or 5G. Neither is calculated.

The words may stand in a column for the network's type, or in place of the number in a *link*
column, which is one with the measured SNR, RSRP or received power.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import IntEnum
from functools import lru_cache, reduce
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core.questions import Mask
from service.evaluation.rows.remarks import Fault, rows_of
from service.models.problems import ProblemError, problem, shown
from service.models.value_types import unboxed
from service.tables.cells import has_no_value
from service.tables.column_reader import ColumnReader
from service.tables.headers import MEASURED, words_of
from service.tables.mappings import IGNORE, option_for
from service.tables.sources import Source


def _plain(text: str) -> str:
    """Its letters and digits alone, in lower case and with no accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


# Phones and loggers show these phrases, which are grouped by language.
_NO_SERVICE_PHRASES = (
    "no signal, no service, no network, no coverage, no reception, no connection, no cell",
    "out of service, out of coverage, out of range, emergency calls only, emergency only, SOS only",
    "kein Netz, kein Signal, kein Dienst, kein Service, kein Empfang, keine Verbindung",
    "nur Notrufe, Funkloch",
    "pas de signal, pas de réseau, pas de service, aucun signal, aucun réseau, aucun service",
    "hors service, hors réseau, réseau indisponible",
    "sin señal, sin servicio, sin red, sin cobertura, fuera de servicio",
    "sem sinal, sem serviço, sem rede, sem cobertura",
    "nessun segnale, nessun servizio, nessuna rete, nessuna copertura",
    "geen signaal, geen service, geen netwerk, geen bereik, geen dekking",
    "ingen signal, ingen tjänst, ingen täckning, ingen dekning, ingen tjeneste, ei verkkoa",
    "brak sygnału, brak sieci, brak zasięgu, brak usługi, žádný signál, žádná služba",
    "нет сигнала, нет сети, нет обслуживания, немає сигналу, немає мережі",
    "sinyal yok, servis yok, şebeke yok, tidak ada sinyal, tidak ada layanan",
    "无信号, 无服务, 无网络, 無信號, 無訊號, 無服務, 沒有服務, 圏外",
    "신호 없음, 서비스 없음, 서비스 안 됨",
    "لا توجد إشارة, لا توجد خدمة, لا توجد شبكة, कोई सिग्नल नहीं, कोई सेवा नहीं",
)
_NO_SERVICE = {_plain(phrase) for line in _NO_SERVICE_PHRASES for phrase in line.split(",")}

# These match the names of networks as `_plain` leaves them: 2.75G is 275g, and HSPA+ is hspa.
_OLD = r"[23](?:5|75)?g|gsmr?|geran|e?gprs|edge|(?:w|tds)?cdma(?:2000)?|1xrtt|iden|umts|utran?"
_OLD += r"|(?:dc)?hs[du]?pap?|evdo(?:rev)?[0ab]?|ehrpd"
_MODERN = r"(?:[45]5?g|nr)(?:n?sa)?|lte(?:ca|a|advanced)?|eutran?|endc"
_OLD_NETWORK = re.compile(rf"(?:networktype)?(?:{_OLD})+")
_MODERN_NETWORK = re.compile(rf"(?:networktype)?(?:{_MODERN})+")
_LONGEST_CELL = 40
# This may also be the edge of a cell or a cloud, so alone it does not show a column of networks.
_ALSO_A_PLACE = "edge"

# A header with one of these words marks a column of networks, unless it has one of `_OTHER_WORDS`.
_NETWORK_WORDS = {"network", "networktype", "netz", "tech", "technology", "rat", "operator"}
# Under a header with one of these, 2G is a Wi-Fi band or a size, or is not the serving network.
_OTHER_WORDS = {"band", "freq", "frequency", "wifi", "wlan", "size", "memory", "ram", "preferred"}
_OTHER_WORDS |= {"neighbor", "neighbour", "n", "target", "previous", "supported"}
# Where the header does not tell, a column is judged by this many of its first cells.
_CELLS_LOOKED_AT = 200


class Network(IntEnum):
    """What a cell says of the network. If two columns disagree about a row, the higher counts."""

    UNKNOWN = 0
    NONE = 1
    OLD = 2
    MODERN = 3


def read_networks(reader: ColumnReader, ignored: Collection[int]) -> Mask:
    """Adds the rows with no network or an old one to the table's `left_out`, and returns them.

    It does nothing unless a link column was read. `ignored` are the positions of the columns that
    the caller has excluded with `column=ignore:HEADER`.
    """
    table = reader.table
    links = [source for source in reader.sources if source.field in MEASURED]
    if not any(source in reader.read for source in links):
        return np.zeros(table.size, dtype=np.bool_)
    columns = dict(_network_columns(reader, ignored))
    network = reduce(np.maximum, columns.values(), np.zeros(table.size, dtype=np.int8))
    is_dead = (network == Network.NONE) | _unmeasured_and_dead(reader, links, columns.values())
    field = next(source.field for source in reader.read if source.field in MEASURED)

    def no_service(row: int) -> ProblemError:
        return problem("infeasible", field, "The log says that there is no service here.")

    def old_network(row: int) -> ProblemError:
        position = next(p for p, column in columns.items() if column[row] == Network.OLD)
        name = shown(reader.sheet.columns[position][row])
        message = (
            f"The network is {name}, which is 2G or 3G. Its level is no RSRP or SINR of LTE or "
            "5G, so this row has no data. To have it answered all the same, add "
            f"{option_for(IGNORE, position, reader.sheet.header)}."
        )
        return problem("invalid_request", reader.sheet.header[position][:80] or field, message)

    is_old = network == Network.OLD
    table.left_out += [Fault(is_old, old_network), Fault(is_dead, no_service, is_no_service=True)]
    return rows_of(table.left_out, table.size)


def _unmeasured_and_dead(
    reader: ColumnReader, links: list[Source], networks: Iterable[NDArray[np.int8]]
) -> Mask:
    """The rows with no measured level, in which any link or network cell says "no service".

    That holds even if another column names a network in that row.
    """
    table = reader.table
    rows: Mask = np.ones(table.size, dtype=np.bool_)
    for field in MEASURED & table.values.keys():
        rows &= np.isnan(table.values[field])
    if not rows.any():
        return rows
    in_links = [_networks_in(reader.sheet.columns[source.position]) for source in links]
    rows &= np.any(np.array([*in_links, *networks]) == Network.NONE, axis=0)
    return rows


def _network_columns(
    reader: ColumnReader, ignored: Collection[int]
) -> Iterator[tuple[int, NDArray[np.int8]]]:
    """Each column that names the network, by its position, with the `Network` of each row."""
    taken = {*ignored, *(source.position for source in reader.sources)}
    sheet = reader.sheet
    for position, (header, cells) in enumerate(zip(sheet.header, sheet.columns, strict=True)):
        if position not in taken and len(cells) == sheet.size and _names_networks(header, cells):
            yield position, _networks_in(cells)


def _names_networks(header: str, cells: Sequence[Any]) -> bool:
    """Whether a column gives the network, by its header or else by most of its first cells."""
    words = set(words_of(header))
    if words & _OTHER_WORDS:
        return False
    if words & _NETWORK_WORDS:
        return True
    first = [cell for cell in islice(cells, _CELLS_LOOKED_AT) if not has_no_value(cell)]
    known = [cell for cell in first if _network_of(cell)]
    is_telling = any(_plain(str(cell)) != _ALSO_A_PLACE for cell in known)
    return is_telling and 2 * len(known) > len(first)


def _networks_in(cells: Sequence[Any]) -> NDArray[np.int8]:
    return np.fromiter(map(_network_of, cells), np.int8, len(cells))


def _network_of(cell: Any) -> Network:
    cell = unboxed(cell)
    is_name = isinstance(cell, str) and len(cell) <= _LONGEST_CELL
    return _network_named(cell) if is_name else Network.UNKNOWN


@lru_cache(maxsize=1024)
def _network_named(text: str) -> Network:
    name = _plain(text)
    if name in _NO_SERVICE:
        return Network.NONE
    if _OLD_NETWORK.fullmatch(name):
        return Network.OLD
    return Network.MODERN if _MODERN_NETWORK.fullmatch(name) else Network.UNKNOWN
