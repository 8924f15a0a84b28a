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


def _plain(text: str) -> str:
    """Its letters and digits alone, in lower case and with no accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))


# Phones and loggers show these phrases, which are grouped by language.
_NO_SERVICE_PHRASES = (
    "no signal, no service, no network, no coverage, no reception, no connection, no cell",
    "out of service, out of coverage, out of range, emergency calls only, emergency only, SOS only",
    "searching, searching for service, not registered, limited service",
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
# A name may go on with its duplex mode and its band, as in "WCDMA FDD", "GSM 900" and "LTE B20".
_BAND = r"(?:[ft]dd)?(?:\d{2,3}0(?:mhz)?|(?:b|n|band)\d{1,3})?"
_OLD_NETWORK = re.compile(rf"(?:networktype)?(?:{_OLD})+{_BAND}")
_MODERN_NETWORK = re.compile(rf"(?:networktype)?(?:{_MODERN})+{_BAND}")
# A phone's status bar shows this for HSPA+. Its plus sign matters, since H alone may be anything.
_HSPA_PLUS = "h+"
# The values of Android's TelephonyManager.NETWORK_TYPE_*. The others are 0, unknown, and 18, Wi-Fi.
_ANDROID_OLD = {*range(1, 13), *range(14, 18)}
_ANDROID_MODERN = {13, 19, 20}
_LONGEST_CELL = 40
# These may also be a server at a cloud's edge or a grade, so alone they show no column of networks.
_ALSO_ANOTHER_THING = re.compile(rf"edge{_BAND}|h")

# A header with one of these words marks a column of networks, unless it has one of `_OTHER_WORDS`.
_NETWORK_WORDS = {"network", "networktype", "netz", "tech", "technology", "rat", "operator"}
# Under a header with one of these, 2G is a Wi-Fi band or a size, or is not the serving network.
_OTHER_WORDS = {"band", "freq", "frequency", "wifi", "wlan", "size", "memory", "ram", "preferred"}
_OTHER_WORDS |= {"neighbor", "neighbour", "n", "target", "previous", "supported"}
# A header with one of these marks the modem's state. That may be the state of voice calls alone, so
# it counts only in a row with no measured level.
_STATE_WORDS = {"service", "servicestate", "registration", "coverage"}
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
    telling = [*(source.position for source in links), *_state_columns(reader, ignored)]
    is_dead = (network == Network.NONE) | _unmeasured_and_dead(reader, telling, columns.values())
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
    reader: ColumnReader, positions: list[int], networks: Iterable[NDArray[np.int8]]
) -> Mask:
    """The rows with no measured level, in which a cell says "no service".

    That cell may be in a column at one of `positions`, or in one of the `networks`. It counts even
    if another column names a network in that row.
    """
    table = reader.table
    rows: Mask = np.ones(table.size, dtype=np.bool_)
    for field in MEASURED & table.values.keys():
        rows &= np.isnan(table.values[field])
    if not rows.any():
        return rows
    in_others = [_networks_in(reader.sheet.columns[position]) for position in positions]
    rows &= np.any(np.array([*in_others, *networks]) == Network.NONE, axis=0)
    return rows


def _state_columns(reader: ColumnReader, ignored: Collection[int]) -> Iterator[int]:
    """The positions of the columns that give the modem's state, such as `ServiceState`."""
    sheet = reader.sheet
    for position, (header, cells) in enumerate(zip(sheet.header, sheet.columns, strict=True)):
        is_state = not _STATE_WORDS.isdisjoint(words_of(header))
        if is_state and position not in ignored and len(cells) == sheet.size:
            yield position


def _network_columns(
    reader: ColumnReader, ignored: Collection[int]
) -> Iterator[tuple[int, NDArray[np.int8]]]:
    """Each column that names the network, by its position, with the `Network` of each row."""
    taken = {*ignored, *(source.position for source in reader.sources)}
    sheet = reader.sheet
    for position, (header, cells) in enumerate(zip(sheet.header, sheet.columns, strict=True)):
        if position not in taken and len(cells) == sheet.size and _names_networks(header, cells):
            by_code = _android_networks_in(header, cells)
            yield position, _networks_in(cells) if by_code is None else by_code


def _android_networks_in(header: str, cells: Sequence[Any]) -> NDArray[np.int8] | None:
    """The `Network` of each row, if the column has Android's numbers for them, and else None.

    Other logs write 4 for 4G, which is Android's number for CDMA. So the header must be Android's
    own, and some row must have its number for LTE or 5G.
    """
    if not _plain(header).endswith("networktype"):
        return None
    network_by_code = {str(code): Network.OLD for code in _ANDROID_OLD}
    network_by_code |= {str(code): Network.MODERN for code in _ANDROID_MODERN}
    codes = (str(unboxed(cell)).strip().removesuffix(".0") for cell in cells)
    found = np.fromiter((network_by_code.get(code, 0) for code in codes), np.int8, len(cells))
    return np.maximum(found, _networks_in(cells)) if Network.MODERN in found else None


def _names_networks(header: str, cells: Sequence[Any]) -> bool:
    """Whether a column gives the network, by its header or else by most of its first cells."""
    words = set(words_of(header))
    if words & _OTHER_WORDS:
        return False
    if words & _NETWORK_WORDS:
        return True
    first = [cell for cell in islice(cells, _CELLS_LOOKED_AT) if not has_no_value(cell)]
    known = [cell for cell in first if _network_of(cell)]
    is_telling = any(not _ALSO_ANOTHER_THING.fullmatch(_plain(str(cell))) for cell in known)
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
    if _OLD_NETWORK.fullmatch(name) or text.strip().casefold() == _HSPA_PLUS:
        return Network.OLD
    return Network.MODERN if _MODERN_NETWORK.fullmatch(name) else Network.UNKNOWN
