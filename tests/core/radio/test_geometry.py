"""From a vehicle's antennas and speed to the mismatch and σ."""

import math

import pytest

import paharq_core as core
from tests.core.cases import ROOF
from tests.oracles import precise


@pytest.mark.parametrize("scattering", ["jakes", "gaussian", "rectangular"])
@pytest.mark.parametrize("model", ["paper", "conditional"])
def test_sigma(scattering, model):
    for mismatch in (1e-12, 0.0079, 0.008, 0.38, 700.1):
        found = core.sigma_from_mismatch(mismatch, scattering=scattering, sigma_model=model)
        assert found == pytest.approx(
            precise.sigma(mismatch, scattering, model)[1], rel=1e-11, abs=0
        )


def test_a_geometry_worked_by_hand():
    roof = core.Geometry(**ROOF, scattering="gaussian", sigma_model="conditional", nmse_floor=0.1)
    assert (roof.wavelength_m, roof.matched_speed_mps) == pytest.approx((0.1, 50))
    assert roof.matched_delay_s([-40, 0]).tolist() == pytest.approx([0.005, math.inf])
    assert roof.matched_separation_m(-45) == pytest.approx(0.18)
    assert roof.mismatch_wavelengths(-45) == pytest.approx(0.2)
    # The floor takes a tenth of the predictable power c².
    predictable = [1, math.exp(-2 * (0.2 * math.pi) ** 2)]
    assert roof.sigma([50, 45]) ** 2 == pytest.approx([1 - 0.9 * c2 for c2 in predictable])


@pytest.mark.parametrize("name", [*ROOF, "nmse_floor"])
def test_every_number_of_a_geometry_may_be_a_list(name):
    given = ROOF | {"nmse_floor": 0.1}
    values = [given[name], 0.9 * given[name]]
    each = [core.Geometry(**given | {name: value}).sigma(45) for value in values]
    assert core.Geometry(**given | {name: values}).sigma(45).tolist() == pytest.approx(each)
