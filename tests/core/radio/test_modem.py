"""The information that a QAM symbol carries, against reference values."""

import numpy as np
import pytest

from paharq_core.radio.modems import modem
from tests.oracles import real_link


def test_the_information_of_qam():
    for row in real_link.reference("bicm"):
        order, snr = int(row["modulation_order"]), 10 ** (float(row["snr_db"]) / 10)
        assert modem.bicm_information(order, snr) / np.log(2) == pytest.approx(
            float(row["bits"]), abs=2e-6
        )
        with_gap = np.log([snr * 10**0.11])
        tabulated = modem.information(np.array([order]), with_gap) / np.log(2)
        assert tabulated == pytest.approx(float(row["bits"]), abs=1e-5)
